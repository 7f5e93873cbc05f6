import { accessSync, constants, lstatSync, rmdirSync, rmSync, unlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Element } from "../elements/element.ts";
import { codeOf, Failure } from "../elements/failure.ts";
import { isSkillFolder } from "../elements/read.ts";
import {
  namesIn,
  readIfPresent,
  type Staged,
  stage,
  statIfPresent,
  syncFolder,
  TEMPORARY_FILE,
  writeDurably,
} from "../storage/files.ts";
import { FileLock, type Release } from "../storage/lock.ts";
import { type Folders, folderOf, OWN_FOLDER } from "./folders.ts";
import type { Backup, History } from "./history.ts";

/** No `before` is a new file; no `after` is a delete. */
export interface FileChange {
  path: string;
  before?: Buffer | undefined;
  after?: Buffer | undefined;
  /** For a new file. A replaced one keeps its mode. */
  mode?: number | undefined;
  /** Set when `after` only adds to `before` and means this element: nothing needs keeping, or parsing. */
  appended?: Element;
  /** Set for a file that ships with Troupe, whose entries keep their trust. */
  starter?: true;
}

const CAUSES: Record<string, string> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EROFS: "the portfolio is on a read-only disk",
  EACCES: "the file or its folder is read-only",
  EPERM: "the file is protected, or open in another program",
  ENAMETOOLONG: "the path is too long",
};

/** A file is no longer what the change was worked out from. Nothing was changed, so the call can be planned again. */
export class StaleFile extends Failure {
  constructor(readonly path: string) {
    super("CONFLICT", `Nothing was saved: ${path} was changed by another program meanwhile.`, "Try again.");
  }
}

/** The only code that changes a portfolio. */
export class Writer {
  private readonly lock: FileLock;
  private readonly tidied = new Set<string>();

  constructor(
    private readonly folders: Folders,
    private readonly history: History,
    private readonly onWritten: (change: FileChange) => void,
  ) {
    this.lock = new FileLock(join(folders.root, OWN_FOLDER, "lock"));
  }

  async acquire(): Promise<Release> {
    // Writing into the place of an unmounted drive would scatter the portfolio over two.
    this.folders.checkPresent();
    try {
      return await this.lock.acquire();
    } catch (error) {
      throw explain(error);
    }
  }

  close(): void {
    this.lock.close();
  }

  /** Whether any file is no longer what the change was worked out from. */
  isStale(changes: FileChange[]): boolean {
    return changes.some(({ path, before }) => {
      const now = readIfPresent(this.folders.file(path));
      return now && before ? !now.equals(before) : now !== before;
    });
  }

  /** Makes all the changes or none, after keeping what they displace. The caller holds the lock. */
  commit(changes: FileChange[], reason: string): Backup[] {
    for (const { path } of changes) this.folders.checkWritable(path);
    const staged = new Map<FileChange, Staged>();
    const done: FileChange[] = [];
    try {
      this.prepare(changes);
      for (const change of changes) {
        if (change.after) staged.set(change, stage(this.folders.file(change.path), change.after, change.mode));
      }
      const backups = this.history.save(this.displaced(changes), reason);
      for (const change of changes) {
        if (change.after) staged.get(change)?.publish();
        else this.remove(change.path, changes);
        done.push(change);
      }
      for (const { path } of backups) this.history.prune(path);
      return backups;
    } catch (error) {
      for (const file of staged.values()) file.abandon();
      this.undo(changes, done);
      throw explain(error);
    } finally {
      for (const change of done) this.onWritten(change);
    }
  }

  private prepare(changes: FileChange[]): void {
    const ignore = join(this.folders.root, OWN_FOLDER, ".gitignore");
    if (!statIfPresent(ignore)) writeDurably(ignore, Buffer.from("*\n"));
    for (const { path, before } of changes) {
      const file = this.folders.file(path);
      // A rename would get past a file's own write protection.
      if (before) accessSync(file, constants.W_OK);
      if (this.tidied.has(dirname(file))) continue;
      this.tidied.add(dirname(file));
      // Whoever left these was killed mid-write: a living writer would hold the lock.
      for (const name of namesIn(dirname(file)))
        if (TEMPORARY_FILE.test(name)) rmSync(join(dirname(file), name), { force: true });
    }
  }

  private displaced(changes: FileChange[]): Parameters<History["save"]>[0] {
    return changes.flatMap(({ path, before, appended }) =>
      before && !appended ? [{ path, bytes: before, mode: statIfPresent(this.folders.file(path))?.mode }] : [],
    );
  }

  private remove(path: string, changes: FileChange[]): void {
    const skill = changes.find(
      (other) => !other.after && isSkillFolder(other.path) && path.startsWith(`${folderOf(other.path)}/`),
    );
    const folder = skill && this.folders.file(folderOf(skill.path));
    const entry = folder ? lstatSync(folder, { throwIfNoEntry: false }) : undefined;
    if (folder && !entry) return;
    // A linked skill folder belongs to whatever it links to, so only the link goes.
    const target = folder && entry?.isSymbolicLink() ? folder : this.folders.file(path);
    unlinkSync(target);
    syncFolder(dirname(target));
    if (target !== folder) this.removeEmptyFolders(path);
  }

  private removeEmptyFolders(path: string): void {
    try {
      for (let folder = folderOf(path); folder.includes("/"); folder = folderOf(folder))
        rmdirSync(this.folders.file(folder));
    } catch {
      // The first folder that still holds something ends it.
    }
  }

  private undo(changes: FileChange[], done: FileChange[]): void {
    for (const { path, before } of done.toReversed()) {
      if (before) writeDurably(this.folders.file(path), before);
      else rmSync(this.folders.file(path), { force: true });
    }
    for (const { path, before } of changes) if (!before) this.removeEmptyFolders(path);
  }
}

function explain(error: unknown): unknown {
  const code = codeOf(error);
  if (error instanceof Failure || !/^E[A-Z]+$/.test(code)) return error;
  return new Failure(
    "UNAVAILABLE",
    `Nothing was saved: ${CAUSES[code] ?? "the disk refused the write"} (${code}).`,
    "The files are as they were. Fix the cause and try again.",
  );
}
