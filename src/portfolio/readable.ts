import { Failure, type Finding } from "../base/failure.ts";
import { type ElementType, maxBytes } from "../elements/element.ts";
import { isSkillFolder, readElement, tooLarge } from "../elements/read.ts";
import { namesIn } from "../storage/files.ts";
import { type Folders, folderOf } from "./folders.ts";
import { isElementName } from "./scan.ts";
import type { FileChange } from "./writer.ts";

/** A plan is checked before anyone is asked about it and again by the writer, but parsed once. */
const passed = new WeakSet<FileChange>();

/** Refuses changes that would leave an element's file unreadable. */
export function checkReadable(folders: Folders, changes: FileChange[]): void {
  const skillFolders = new Set(changes.flatMap(({ path }) => (isSkillFolder(path) ? folderOf(path) : [])));
  for (const change of changes) {
    const { path, after, copied } = change;
    const type = after && !passed.has(change) ? elementTypeAt(folders, path, skillFolders) : undefined;
    const problem = type && problemAfter(type, change);
    if (problem) {
      throw new Failure(
        "INVALID_ELEMENT",
        `Nothing was saved: ${path} could not be read afterwards. Line ${problem.line}: ${problem.message}.`,
        copied
          ? "That version is still where it was, in .troupe/history or its conflict copy. Mend it there, or choose another."
          : "Change what was given, and try again.",
        { path, line: problem.line },
      );
    }
    passed.add(change);
  }
}

/** Why the element would be unreadable after this change. Restoring an old version may leave a broken file broken. */
export function problemAfter(type: ElementType, change: FileChange): Finding | undefined {
  const { path, before, after, appended, copied } = change;
  if (!after || (copied && !before)) return undefined;
  if (appended) return after.length > maxBytes(type) ? tooLarge(type, after.length) : undefined;
  const { problem } = readElement(type, path, after);
  return problem && copied && before && readElement(type, path, before).problem ? undefined : problem;
}

/** Undefined for a file that is bundled with a skill, or whose path is not an element's. */
function elementTypeAt(folders: Folders, path: string, skillFolders: Set<string>): ElementType | undefined {
  const type = folders.typeOf(path);
  if (!type || !isElementName(type, path)) return undefined;
  if (type !== "skill") return type;
  const holdsSkill = (folder: string): boolean =>
    skillFolders.has(folder) || namesIn(folders.file(folder)).some((name) => isSkillFolder(`${folder}/${name}`));
  for (
    let folder = folderOf(isSkillFolder(path) ? folderOf(path) : path);
    folder.includes("/");
    folder = folderOf(folder)
  )
    if (holdsSkill(folder)) return undefined;
  return type;
}
