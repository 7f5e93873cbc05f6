import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, sep } from "node:path";
import { makeFolder, renameOver, syncFolder, temporaryIn } from "../storage/files.ts";
import type { Unsynced } from "../storage/unsynced.ts";
import { type Folders, folderOf } from "./folders.ts";
import type { JournalStep } from "./journal.ts";
import { isTaken } from "./move.ts";
import type { FileChange } from "./writer.ts";

/** The files of a commit that lie in a folder which is not there yet. They are written aside and arrive by one rename. */
export class NewFolder {
  applied = false;
  readonly changes: FileChange[] = [];
  private readonly temporary: string;

  constructor(
    readonly path: string,
    readonly target: string,
    private readonly unsynced: Unsynced,
  ) {
    this.temporary = temporaryIn(dirname(target));
  }

  get step(): JournalStep {
    return { path: this.path, staged: basename(this.temporary) };
  }

  stage(): void {
    makeFolder(dirname(this.target), undefined, this.unsynced.addFolder);
    const made = new Set<string>();
    const make = (folder: string): void => {
      if (made.has(folder)) return;
      if (folder !== this.temporary) make(dirname(folder));
      makeOrShare(folder);
      made.add(folder);
      this.unsynced.addFolder(dirname(folder));
    };
    for (const { path, after = "", mode } of this.changes) {
      const file = this.temporary + path.slice(this.path.length).replaceAll("/", sep);
      make(dirname(file));
      writeFileSync(file, after, { flag: "wx", mode });
      this.unsynced.addFile(file);
    }
  }

  /** False if another program has made the folder meanwhile. */
  apply(): boolean {
    if (isTaken(this.target)) return false;
    renameOver(this.temporary, this.target);
    this.applied = true;
    this.unsynced.addFolder(dirname(this.target));
    return true;
  }

  undo(): void {
    if (!this.applied) return;
    renameOver(this.target, this.temporary);
    this.applied = false;
    syncFolder(dirname(this.target));
  }

  cleanUp(): void {
    if (!this.applied) rmSync(this.temporary, { force: true, recursive: true });
  }
}

/** On a disk that ignores case, `Docs` and `docs` are one folder. */
function makeOrShare(folder: string): void {
  try {
    mkdirSync(folder);
  } catch (error) {
    if (!isTaken(folder)) throw error;
  }
}

/** Sorts changes into the new folders, below those of the six types, and the rest. */
export function byNewFolder(folders: Folders, changes: FileChange[], unsynced: Unsynced): [NewFolder[], FileChange[]] {
  const known = new Map<string, NewFolder | undefined>();
  const outermost = (path: string): NewFolder | undefined => {
    if (!path.includes("/")) return undefined;
    if (!known.has(path)) {
      const target = folders.file(path);
      known.set(
        path,
        outermost(folderOf(path)) ?? (isTaken(target) ? undefined : new NewFolder(path, target, unsynced)),
      );
    }
    return known.get(path);
  };
  const rest: FileChange[] = [];
  for (const change of changes) {
    const folder = change.after && !change.before ? outermost(folderOf(change.path)) : undefined;
    (folder?.changes ?? rest).push(change);
  }
  return [[...new Set(known.values())].filter((folder) => folder !== undefined), rest];
}
