import { accessSync, constants } from "node:fs";
import { dirname } from "node:path";
import { isSkillFolder } from "../../elements/read.ts";
import { CONFLICT_COPY, type Folders, folderOf } from "../../portfolio/folders.ts";
import { isElementName } from "../../portfolio/scan.ts";
import { statIfPresent } from "../../storage/files.ts";

/** Files and whole folders that a sync leaves as they are on both sides, each with the reason. */
export class HeldPaths {
  readonly reasons = new Map<string, string>();

  add(path: string, reason: string): void {
    if (!this.covers(path)) this.reasons.set(path, reason);
  }

  covers(path: string): boolean {
    const segments = path.split("/");
    return segments.some((_segment, at) => this.reasons.has(segments.slice(0, at + 1).join("/")));
  }
}

/** The paths of a skill's files. What is no part of it, or the whole of a skill that is too large, goes into `held`. */
export function skillPaths(folders: Folders, main: string, held: HeldPaths): string[] {
  const bundle = folders.bundle(main);
  const inFolder = (name: string): string => `${folderOf(main)}/${name}`.replace(/(\/\.)?\/$/, "");

  if (bundle.overflow) held.add(folderOf(main), bundle.overflow);
  const copies = bundle.held.filter(({ kind, name }) => kind === "conflict" && CONFLICT_COPY.test(name));
  for (const one of bundle.held) if (!copies.includes(one)) held.add(inFolder(one.name), one.reason);
  return [...bundle.files, ...copies].map(({ name }) => inFolder(name));
}

/** Whether deleting this skill would leave Markdown that it had kept back, to be taken for skills and pushed. */
export function wouldExpose(folders: Folders, main: string): boolean {
  if (!isSkillFolder(main)) return false;
  const own = new Set(folders.bundledFiles(main));
  return folders
    .bundle(main, { including: ["ignored"] })
    .files.some(({ name }) => !own.has(name) && isElementName("skill", name));
}

/** Why this file cannot be written or removed here. The writer would refuse all the others with it. */
export function obstacleTo(file: string): string | undefined {
  let nearest = file;
  while (!statIfPresent(nearest) && dirname(nearest) !== nearest) nearest = dirname(nearest);
  const isFolder = statIfPresent(nearest)?.isDirectory();
  if (isFolder === (nearest === file)) return `a ${isFolder ? "folder" : "file"} here is in its way`;
  try {
    for (const path of isFolder ? [nearest] : [file, dirname(file)]) accessSync(path, constants.W_OK);
    return undefined;
  } catch {
    return "it is read-only here";
  }
}
