import { readFileSync } from "node:fs";
import { unavailable } from "../../base/failure.ts";
import { globMatches } from "../../base/glob.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Element, ElementType } from "../../elements/element.ts";
import { isLocalOnly, mentionsPrivacy } from "../../elements/local-only.ts";
import { holdsSensitive } from "../../elements/memory/memory.ts";
import { isSkillFolder } from "../../elements/read.ts";
import { CONFLICT_COPY, folderOf } from "../../portfolio/folders.ts";
import type { Portfolio } from "../../portfolio/portfolio.ts";
import { isElementName, scanPortfolio, typeOfPath } from "../../portfolio/scan.ts";
import { statIfPresent } from "../../storage/files.ts";

export interface LocalFile {
  bytes: Buffer;
  executable: boolean;
}

const NEVER =
  /(^|\/)(\.git|node_modules|\.DS_Store|\.env(\.[^/]*)?)(\/|$)|^memories\/backups\/|[\\\p{Cc}]|(^|\/)\.\.?(\/|$)/iu;

/** Tells, from the paths on all sides, which are elements, which belong to a skill, and which are not synced. */
export class SyncLayout {
  private readonly skillFolders: Set<string>;

  constructor(paths: string[]) {
    this.skillFolders = new Set(
      paths.filter((path) => typeOfPath(path) === "skill" && isSkillFolder(path)).map(folderOf),
    );
  }

  /** The type, if the file is itself an element. */
  typeOf(path: string): ElementType | undefined {
    const type = typeOfPath(path);
    const skill = this.skillOf(path);
    if (skill) return folderOf(path) === skill && isSkillFolder(path) ? type : undefined;
    return type && !path.includes("/.") && isElementName(type, path.slice(path.lastIndexOf("/") + 1))
      ? type
      : undefined;
  }

  skillOf(path: string): string | undefined {
    const segments = path.split("/");
    return segments
      .map((_segment, at) => segments.slice(0, at).join("/"))
      .find((folder) => this.skillFolders.has(folder));
  }

  travels(path: string): boolean {
    const original = path.replace(CONFLICT_COPY, "");
    return !NEVER.test(path) && (this.typeOf(original) !== undefined || this.skillOf(original) !== undefined);
  }
}

export function localPaths({ folders }: Portfolio): string[] {
  if (!statIfPresent(folders.root))
    throw unavailable(`The portfolio folder ${folders.root} is gone.`, "Bring it back, then sync again.");
  const { paths, blocked } = scanPortfolio(folders.root);
  const [unreadable] = blocked;
  // Its files would look deleted.
  if (unreadable) throw unavailable(`${unreadable[0]}: ${unreadable[1]}.`, "Fix or remove it, then sync again.");
  const bundled = paths.flatMap((path) => folders.bundledFiles(path).map((name) => `${folderOf(path)}/${name}`));
  return [...paths, ...bundled, ...folders.conflictCopies()];
}

export function readLocal({ folders }: Portfolio, path: string): LocalFile | undefined {
  const stats = statIfPresent(folders.file(path));
  return stats?.isFile()
    ? {
        bytes: readFileSync(folders.file(path)),
        executable: (stats.mode & 0o100) !== 0 && !/\.(md|ya?ml)$/i.test(path),
      }
    : undefined;
}

export function staysLocal(element: Element): boolean {
  return isLocalOnly(element) || holdsSensitive(element);
}

/** The paths that are neither pushed nor overwritten, each with the reason. */
export function excludedFiles(
  portfolio: Portfolio,
  layout: SyncLayout,
  paths: string[],
  patterns: string[],
): Map<string, string> {
  const owners = new Set<string>();
  for (const path of paths) {
    const type = layout.typeOf(path);
    const loaded = type && portfolio.load({ type, path }, false);
    if (
      loaded &&
      (loaded.element ? staysLocal(loaded.element) : loaded.bytes.length === 0 || mentionsPrivacy(loaded.bytes))
    )
      owners.add(layout.skillOf(path) ?? path);
  }
  const reasonFor = (path: string): string | undefined => {
    const original = path.replace(CONFLICT_COPY, "");
    if (owners.has(layout.skillOf(path) ?? original))
      return "it is marked local-only or sensitive, or cannot be read to tell";
    if (patterns.some((pattern) => globMatches(pattern.replaceAll("**/", "*"), original)))
      return "it matches sync.exclude";
    return (statIfPresent(portfolio.folders.file(path))?.size ?? 0) > LIMITS.bundledFileBytes
      ? "it is too large"
      : undefined;
  };
  return new Map(paths.map((path): [string, string] => [path, reasonFor(path) ?? ""]).filter(([, reason]) => reason));
}
