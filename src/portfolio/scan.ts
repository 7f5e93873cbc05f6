import { type Dirent, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { codeOf, messageOf } from "../base/failure.ts";
import { LIMITS } from "../base/limits.ts";
import { ELEMENT_TYPES, type ElementType, parseType, plural } from "../elements/element.ts";
import { realPath, statIfPresent } from "../storage/files.ts";

export interface Scan {
  /** Element files, as paths from the root with forward slashes. */
  paths: string[];
  /** Folders that could not be looked into, with the cause. */
  blocked: Map<string, string>;
  /** Where changes can happen: each folder on disk, with its path from the root unless it lies behind a link. */
  folders: Map<string, string | undefined>;
}

const REPOSITORY_DOCS = /^(README|LICENSE|CHANGELOG|CONTRIBUTING)\.md$/;

export function typeOfPath(path: string): ElementType | undefined {
  const [folder = ""] = path.split("/", 1);
  const type = parseType(folder);
  return type && plural(type) === folder ? type : undefined;
}

export function isElementName(type: ElementType, name: string): boolean {
  if (name.startsWith(".") || name.includes(".backup-") || (type !== "template" && REPOSITORY_DOCS.test(name)))
    return false;
  return (type === "memory" ? /\.(ya?ml|md)$/i : /\.(md|markdown)$/i).test(name);
}

export function scanPortfolio(root: string): Scan {
  const scan: Scan = { paths: [], blocked: new Map(), folders: new Map([[root, ""]]) };
  for (const type of ELEMENT_TYPES) scanFolder(scan, type, join(root, plural(type)), plural(type), []);
  return scan;
}

function scanFolder(scan: Scan, type: ElementType, folder: string, path: string, above: string[]): void {
  let entries: Dirent[];
  try {
    entries = readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (codeOf(error) !== "ENOENT")
      scan.blocked.set(path, `The folder cannot be read (${codeOf(error) || messageOf(error)})`);
    return;
  }
  const real = realPath(folder);
  if (above.includes(real)) return;
  if (above.length > LIMITS.folderDepth) {
    scan.blocked.set(path, `Folders more than ${LIMITS.folderDepth} deep are not read. Move it up`);
    return;
  }
  scan.folders.set(folder, path);
  const skill = type === "skill" && above.length > 0 && entries.find(({ name }) => name.toLowerCase() === "skill.md");
  for (const entry of skill ? [skill] : entries) {
    const { name } = entry;
    const inner = `${path}/${name}`;
    if (name.startsWith(".") || name === "node_modules" || inner === "memories/backups") continue;
    const kind = entry.isSymbolicLink() ? statIfPresent(join(folder, name)) : entry;
    if (kind?.isDirectory()) scanFolder(scan, type, join(folder, name), inner, [...above, real]);
    else if (!isElementName(type, name)) continue;
    else if (!kind?.isFile()) scan.blocked.set(inner, "This is a broken link, or not a regular file");
    else {
      scan.paths.push(inner);
      if (entry.isSymbolicLink()) scan.folders.set(dirname(realPath(join(folder, name))), undefined);
    }
  }
}
