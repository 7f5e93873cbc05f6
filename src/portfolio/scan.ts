import { type Dirent, readdirSync, readlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { codeOf, messageOf } from "../base/failure.ts";
import { LIMITS } from "../base/limits.ts";
import { ELEMENT_TYPES, type ElementType, parseType, plural } from "../elements/element.ts";
import { isInside, realPath, statIfPresent } from "../storage/files.ts";
import { mayBeCopy, originalOf } from "./conflict-copies.ts";
import { isLitterFolder } from "./held-back.ts";

export interface Scan {
  /** Element files, as paths from the root with forward slashes. */
  paths: string[];
  /** Folders and files that give no element, such as broken links and conflict copies, with the cause. */
  blocked: Map<string, string>;
  /** Where changes can happen: each folder on disk, with its path from the root unless it lies behind a link. */
  folders: Map<string, string | undefined>;
  boundary?: string | undefined;
}

const REPOSITORY_DOCS = /^(README|LICENSE|CHANGELOG|CONTRIBUTING)\.md$/;

export function typeOfPath(path: string): ElementType | undefined {
  const [folder = ""] = path.split("/", 1);
  const type = parseType(folder);
  return type && plural(type) === folder ? type : undefined;
}

export function isElementName(type: ElementType, path: string): boolean {
  const name = path.slice(path.lastIndexOf("/") + 1);
  if (name.startsWith(".") || name.includes(".backup-") || (type !== "template" && REPOSITORY_DOCS.test(name)))
    return false;
  return (type === "memory" ? /\.(ya?ml|md)$/i : /\.(md|markdown)$/i).test(name);
}

/** Links that lead out of `boundary` are not followed. */
export function scanPortfolio(root: string, boundary?: string): Scan {
  const scan: Scan = { paths: [], blocked: new Map(), folders: new Map([[root, ""]]), boundary };
  for (const type of ELEMENT_TYPES) scanFolder(scan, type, join(root, plural(type)), plural(type), []);
  const doubtful = scan.paths.filter(mayBeCopy);
  if (doubtful.length === 0) return scan;
  const paths = new Set(scan.paths);
  for (const path of doubtful) {
    const original = originalOf(path, paths, (one) => join(root, one));
    if (original)
      scan.blocked.set(
        path,
        `This is a conflict copy of ${original}, and is not used. Merge what you need, then delete it`,
      );
  }
  return { ...scan, paths: scan.paths.filter((path) => !scan.blocked.has(path)) };
}

function scanFolder(scan: Scan, type: ElementType, folder: string, path: string, above: string[]): void {
  let entries: Dirent[];
  try {
    entries = readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (codeOf(error) !== "ENOENT")
      scan.blocked.set(path, `The folder cannot be read (${codeOf(error) || messageOf(error)})`);
    else noteAbsent(scan, folder, path);
    return;
  }
  const real = realPath(folder);
  if (leavesBoundary(scan, real, path)) return;
  if (above.includes(real) || (above.length > 0 && isLitterFolder(entries) && !entries.some(isMainFile))) return;
  if (above.length > LIMITS.folderDepth) {
    scan.blocked.set(path, `Folders more than ${LIMITS.folderDepth} deep are not read. Move it up`);
    return;
  }
  scan.folders.set(folder, path);
  const skill = type === "skill" && above.length > 0 && entries.find(isMainFile);
  for (const entry of skill ? [skill] : entries) {
    const { name } = entry;
    const inner = `${path}/${name}`;
    const evicted = /^\.(.+)\.icloud$/.exec(name)?.[1];
    if (evicted && isElementName(type, evicted) && !statIfPresent(join(folder, evicted)))
      scan.blocked.set(`${path}/${evicted}`, "This file is in iCloud only. Download it");
    if (name.startsWith(".") || name === "node_modules" || inner === "memories/backups") continue;
    const kind = entry.isSymbolicLink() || name.includes("\ufffd") ? statIfPresent(join(folder, name)) : entry;
    if (!kind) noteAbsent(scan, join(folder, name), inner);
    else if (kind.isDirectory()) scanFolder(scan, type, join(folder, name), inner, [...above, real]);
    else if (!isElementName(type, name)) continue;
    else if (!kind.isFile()) scan.blocked.set(inner, "This is not a regular file");
    else if (!(entry.isSymbolicLink() && leavesBoundary(scan, realPath(join(folder, name)), inner))) {
      scan.paths.push(inner);
      if (entry.isSymbolicLink()) scan.folders.set(dirname(realPath(join(folder, name))), undefined);
    }
  }
}

function leavesBoundary({ boundary, blocked }: Scan, real: string, path: string): boolean {
  if (!boundary || isInside(boundary, real)) return false;
  blocked.set(path, "This is a link out of the project's portfolio, and is not followed. Put the files here");
  return true;
}

function isMainFile({ name }: Dirent): boolean {
  return name.toLowerCase() === "skill.md";
}

/** For a name that leads nowhere. What a broken link stood for is missing, not deleted. */
function noteAbsent(scan: Scan, file: string, path: string): void {
  try {
    scan.blocked.set(path, `This is a broken link to ${readlinkSync(file)}. Mend it, or remove it`);
  } catch {
    if (path.includes("\ufffd")) scan.blocked.set(path, "This name is not in UTF-8. Rename it");
  }
}
