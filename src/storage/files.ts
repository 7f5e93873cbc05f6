import { createHash, randomBytes } from "node:crypto";
import {
  closeSync,
  fchmodSync,
  fchownSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import nodePath, { basename, dirname, join } from "node:path";
import { codeOf } from "../elements/failure.ts";

const ABSENT = ["ENOENT", "ENOTDIR"];
const RENAME_TRIES = 10;
/** File times move in ticks, so a file this new could change again and keep its stamp. */
const SETTLE_MS = 25;

export const TEMPORARY_FILE = /^\.troupe-[0-9a-f]{12}\.tmp$/;

export function statIfPresent(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function readIfPresent(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (ABSENT.includes(codeOf(error))) return undefined;
    throw error;
  }
}

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (ABSENT.includes(codeOf(error))) return [];
    throw error;
  }
}

/** The real path, as far as it exists. */
export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    const parent = dirname(path);
    return parent === path ? path : join(realPath(parent), basename(path));
  }
}

export function isInside(folder: string, path: string, platform: typeof nodePath.posix = nodePath): boolean {
  const relative = platform.relative(folder, path);
  return relative !== ".." && !relative.startsWith(`..${platform.sep}`) && !platform.isAbsolute(relative);
}

/** Changes whenever the file does. */
export function stampOf({ mtimeMs, ctimeMs, size, ino }: Stats): string {
  return `${mtimeMs}:${ctimeMs}:${size}:${ino}`;
}

/** A stamp that is safe to remember: empty, and so equal to none, while the file is brand new. */
export function settledStamp(stats: Stats): string {
  return Math.abs(Date.now() - stats.ctimeMs) < SETTLE_MS ? "" : stampOf(stats);
}

export function digest(data: string | Buffer, length = 16): string {
  return createHash("sha256").update(data).digest("hex").slice(0, length);
}

/** Bytes that are on disk beside their target, and need only a rename to replace it. */
export interface Staged {
  publish(): void;
  abandon(): void;
}

/** Follows a symbolic link and keeps mode and owner, so that only the content changes. */
export function stage(path: string, bytes: Buffer, mode?: number): Staged {
  const target = realPath(path);
  const folder = dirname(target);
  const old = statIfPresent(target);
  makeFolder(folder);
  const temporary = join(folder, `.troupe-${randomBytes(6).toString("hex")}.tmp`);
  const abandon = (): void => rmSync(temporary, { force: true });
  const descriptor = openSync(temporary, "wx", old ? 0o600 : mode);
  try {
    writeFileSync(descriptor, bytes);
    if (old && process.getuid?.() === 0) fchownSync(descriptor, old.uid, old.gid);
    if (old) fchmodSync(descriptor, old.mode);
    fsyncSync(descriptor);
  } catch (error) {
    closeSync(descriptor);
    abandon();
    throw error;
  }
  closeSync(descriptor);
  return {
    abandon,
    publish: () => {
      renameOver(temporary, target);
      syncFolder(folder);
    },
  };
}

export function writeDurably(path: string, bytes: Buffer, mode?: number): void {
  const staged = stage(path, bytes, mode);
  try {
    staged.publish();
  } catch (error) {
    staged.abandon();
    throw error;
  }
}

export function makeFolder(folder: string, mode?: number): void {
  if (statIfPresent(folder)?.isDirectory()) return;
  if (dirname(folder) !== folder) makeFolder(dirname(folder), mode);
  try {
    // Not recursive, which would report a read-only or full disk as a missing folder.
    mkdirSync(folder, mode);
  } catch (error) {
    if (!statIfPresent(folder)?.isDirectory()) throw error;
  }
  syncFolder(dirname(folder));
}

export function syncFolder(folder: string): void {
  if (process.platform === "win32") return;
  const descriptor = openSync(folder, "r");
  try {
    fsyncSync(descriptor);
  } catch (error) {
    // Some network and FUSE file systems cannot sync a folder.
    if (!["EINVAL", "ENOTSUP"].includes(codeOf(error))) throw error;
  } finally {
    closeSync(descriptor);
  }
}

/** Windows refuses while an editor or virus scanner has the target open, which seldom lasts. */
export function renameOver(from: string, to: string, rename = renameSync, platform = process.platform): void {
  for (let attempt = 1; ; attempt++) {
    try {
      rename(from, to);
      return;
    } catch (error) {
      const held = platform === "win32" && ["EPERM", "EBUSY", "EACCES"].includes(codeOf(error));
      if (!held || attempt === RENAME_TRIES) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, attempt * 20);
    }
  }
}
