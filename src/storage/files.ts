import { createHash, randomBytes } from "node:crypto";
import {
  closeSync,
  existsSync,
  fchmodSync,
  fchownSync,
  fsyncSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import nodePath, { basename, dirname, join, sep } from "node:path";
import { sha256 } from "@noble/hashes/sha2";
import { pause } from "../base/clock.ts";
import { codeOf } from "../base/failure.ts";

const ABSENT = ["ENOENT", "ENOTDIR"];
const MAX_LINK_HOPS = 40;
const RENAME_TRIES = 10;
const SHORT_TEXT = 1000;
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

export function lstatIfPresent(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function isLink(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
  } catch (error) {
    if (codeOf(error) === "ENOTDIR") return false;
    throw error;
  }
}

/** Returns whether the folder is gone. */
export function removeIfEmpty(folder: string): boolean {
  try {
    rmdirSync(folder);
    return true;
  } catch (error) {
    return codeOf(error) === "ENOENT";
  }
}

export function readIfPresent(path: string): Buffer | undefined {
  try {
    // Asking first is several times faster than the error for a missing file.
    return statSync(path, { throwIfNoEntry: false }) && readFileSync(path);
  } catch (error) {
    if (ABSENT.includes(codeOf(error))) return undefined;
    throw error;
  }
}

/** Whether the file has exactly these bytes, or with none, is absent. */
export function holds(path: string, bytes: Buffer | undefined): boolean {
  const now = readIfPresent(path);
  return now && bytes ? now.equals(bytes) : now === bytes;
}

/** None if the folder is absent. With `recursive`, the paths from it of all that lies below. */
export function namesIn(folder: string, { recursive = false } = {}): string[] {
  try {
    return readdirSync(folder, { recursive, encoding: "utf8" });
  } catch (error) {
    if (ABSENT.includes(codeOf(error))) return [];
    throw error;
  }
}

/** The real path, as far as it exists. */
export function realPath(path: string): string {
  return resolveLinks(path, realPath);
}

/** Where it is now, unless it is gone. `process.cwd()` would miss that it has been renamed. */
export function workingDirectory(): string | undefined {
  try {
    return realpathSync.native(".");
  } catch {
    return undefined;
  }
}

/** A `realPath` for many paths at one moment, which looks at each missing file's folder only once. */
export function realPathFinder(): (path: string) => string {
  const found = new Map<string, string>();
  return function find(path) {
    const real = found.get(path) ?? resolveLinks(path, find);
    found.set(path, real);
    return real;
  };
}

function resolveLinks(path: string, realFolder: (folder: string) => string): string {
  try {
    // Asking first is several times faster than the error for a missing file.
    if (existsSync(path)) return realpathSync.native(path);
  } catch {
    // It has just gone, or cannot be resolved: its parent may be.
  }
  const parent = dirname(path);
  if (parent === path) return path;
  const [folder, name] = [realFolder(parent), basename(path)];
  // `join` is slow, and has nothing to do if the name is a plain one.
  return name === "." || name === ".." || folder.endsWith(sep) || folder === "."
    ? join(folder, name)
    : folder + sep + name;
}

/** Like `realPath`, but it also follows a link to something that is not there yet. */
export function linkTarget(path: string, hops = 0): string {
  if (existsSync(path) || dirname(path) === path) return realPath(path);
  const folder = linkTarget(dirname(path), hops);
  const entry = join(folder, basename(path));
  if (!lstatSync(entry, { throwIfNoEntry: false })?.isSymbolicLink()) return entry;
  // The system's own error names a loop.
  return hops < MAX_LINK_HOPS
    ? linkTarget(nodePath.resolve(folder, readlinkSync(entry)), hops + 1)
    : realpathSync(entry);
}

export function isInside(folder: string, path: string, platform: typeof nodePath.posix = nodePath): boolean {
  const relative = platform.relative(folder, path);
  return relative !== ".." && !relative.startsWith(`..${platform.sep}`) && !platform.isAbsolute(relative);
}

/** A file's stamp is its times, size and inode. Like an ETag, it shows a change without reading the file. */
export function stampOf({ mtimeMs, ctimeMs, size, ino }: Stats): string {
  return `${mtimeMs}:${ctimeMs}:${size}:${ino}`;
}

/** Changes when the file is written to, but not when it is linked or renamed. */
export function contentStamp({ size, mtimeMs }: Stats): string {
  return digest(`${size}:${mtimeMs}`, 8);
}

/** A stamp that is safe to cache. For a file that has only just changed it is empty, and so matches no other. */
export function settledStamp(stats: Stats): string {
  return Math.abs(Date.now() - stats.ctimeMs) < SETTLE_MS ? "" : stampOf(stats);
}

/** SHA-256. A short text is done in JavaScript before Node's crypto would even have loaded. */
export function digest(data: string | Buffer, length = 16): string {
  const isShort = typeof data === "string" && data.length < SHORT_TEXT;
  const hash = isShort ? Buffer.from(sha256(Buffer.from(data))) : createHash("sha256").update(data).digest();
  return hash.toString("hex").slice(0, length);
}

/** The id that git gives these bytes. */
export function blobId(bytes: Buffer, algorithm = "sha1"): string {
  return createHash(algorithm).update(`blob ${bytes.length}\0`).update(bytes).digest("hex");
}

/** Bytes that are on disk beside their target, and need only a rename to replace it. */
export interface Staged {
  temporary: string;
  target: string;
  abandon(): void;
}

type SyncLater = Record<"addFile" | "addFolder", (path: string) => void>;

export function temporaryIn(folder: string): string {
  return join(folder, `.troupe-${randomBytes(6).toString("hex")}.tmp`);
}

/**
 * Follows a symbolic link and keeps mode and owner, so that only the content changes, unless `executable` is given.
 * With `unsynced`, the wait for the disk is left to that.
 */
export function stage(path: string, bytes: Buffer, mode?: number, executable?: boolean, unsynced?: SyncLater): Staged {
  const target = realPath(path);
  const folder = dirname(target);
  const old = statIfPresent(target);
  makeFolder(folder, undefined, unsynced?.addFolder);
  const temporary = temporaryIn(folder);
  const abandon = (): void => rmSync(temporary, { force: true });
  const descriptor = openSync(temporary, "wx", old ? 0o600 : mode);
  try {
    writeFileSync(descriptor, bytes);
    if (old && process.getuid?.() === 0) fchownSync(descriptor, old.uid, old.gid);
    if (old) fchmodSync(descriptor, withExecutable(old.mode, executable));
    if (unsynced) unsynced.addFile(temporary);
    else fsyncSync(descriptor);
  } catch (error) {
    closeSync(descriptor);
    abandon();
    throw error;
  }
  closeSync(descriptor);
  return { temporary, target, abandon };
}

/** Whoever may read an executable file may run it, as in git. */
function withExecutable(mode: number, executable: boolean | undefined): number {
  if (executable === undefined || executable === isExecutable(mode)) return mode;
  return executable ? mode | ((mode & 0o444) >> 2) : mode & ~0o111;
}

export function isExecutable(mode = 0): boolean {
  return (mode & 0o100) !== 0;
}

export function writeDurably(path: string, bytes: Buffer, mode?: number, executable?: boolean): void {
  const { temporary, target, abandon } = stage(path, bytes, mode, executable);
  try {
    renameOver(temporary, target);
    syncFolder(dirname(target));
  } catch (error) {
    abandon();
    throw error;
  }
}

/** Gives a file a second name. False if the name is taken, or the file system has no hard link to offer. */
export function tryLink(file: string, name: string): boolean {
  try {
    linkSync(file, name);
    return true;
  } catch {
    return false;
  }
}

/** A rename that replaces nothing. A hard link makes that one step; without, it takes a look first. */
export function renameIfVacant(from: string, to: string): boolean {
  // Some systems would link what a symbolic link points to.
  if (!lstatSync(from).isSymbolicLink() && tryLink(from, to)) rmSync(from);
  else if (statIfPresent(to)) return false;
  else renameOver(from, to);
  return true;
}

export function makeFolder(folder: string, mode?: number, sync = syncFolder): void {
  if (statIfPresent(folder)?.isDirectory()) return;
  if (dirname(folder) !== folder) makeFolder(dirname(folder), mode, sync);
  try {
    // Not recursive, which would report a read-only or full disk as a missing folder.
    mkdirSync(folder, mode);
  } catch (error) {
    if (!statIfPresent(folder)?.isDirectory()) throw error;
  }
  sync(dirname(folder));
}

export function syncFolder(folder: string): void {
  if (process.platform !== "win32") syncToDisk(folder);
}

export function syncToDisk(path: string): void {
  // Windows flushes only a file that is open for writing.
  const descriptor = openSync(path, process.platform === "win32" ? "r+" : "r");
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
      pause(attempt * 20);
    }
  }
}
