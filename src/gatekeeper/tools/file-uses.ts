// From the paths that a call names to the files that they stand for.
import { fileURLToPath } from "node:url";
import { expandPath } from "../../settings/places.ts";
import { realPath, statIfPresent } from "../../storage/files.ts";
import type { FileUse } from "../shell/file-use.ts";
import { matchesOnDisk, withoutBraces } from "../shell/wildcards.ts";

export interface ResolvedUse extends FileUse {
  /** The path made absolute, from every folder that the call may be in. */
  absolute: string[];
  /** The same with links followed. */
  real: string[];
}

/** No system opens a longer path, so there are no links to follow in one. */
const MAX_PATH = 4096;

export function resolve(use: FileUse, folders: string[]): ResolvedUse {
  const path = localPath(use.path);
  const absolute = [...new Set(folders.map((folder) => expandPath(path, folder)))];
  return { ...use, absolute, real: absolute.map((one) => (one.length > MAX_PATH ? one : realPath(one))) };
}

/** Wildcards stand for the files that match now. A guess counts only if it looks like a path or is one. */
export function resolveAll(use: FileUse, folders: string[]): ResolvedUse[] {
  const { path, wildcards, guessed } = use;
  if (
    guessed &&
    (path.length > MAX_PATH ||
      !(
        (/[/.]/.test(path) && !/^[^/]*\s[^/]*$/.test(path)) ||
        folders.some((folder) => statIfPresent(expandPath(path, folder))?.isFile())
      ))
  )
    return [];
  if (!wildcards || path.length > MAX_PATH) return [resolve(use, folders)];
  const paths = withoutBraces(path).flatMap((pattern) => [
    pattern,
    // A search goes deeper than is listed here, so its pattern also counts as the shortest name that fits it.
    ...(wildcards === "search" ? [pattern.replace(/\*+(?=[^/]*$)/g, "")] : []),
    ...(/[*?[]/.test(pattern)
      ? folders.flatMap((folder) => matchesOnDisk(pattern, folder, wildcards === "search"))
      : []),
  ]);
  return [...new Set(paths)].map((one) => resolve({ ...use, path: one }, folders));
}

/** Some programs take `file://name` for a relative path, which is no valid address. */
function localPath(path: string): string {
  if (!path.startsWith("file://")) return path;
  try {
    return fileURLToPath(path);
  } catch {
    return path.slice("file://".length);
  }
}
