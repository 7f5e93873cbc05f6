import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import type { Tracked } from "./git.ts";
import type { Protection } from "./protection.ts";

/**
 * Makes what is mounted over the hidden paths, at the same paths below `folder`. A stand-in cannot be opened, so no
 * program takes it for an emptied file. A folder's holds one for each tracked file, which git would otherwise delete.
 */
export function makeStandIns(folder: string, protections: Protection[], tracked: Tracked[]): void {
  const place = (path: string): string => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    return join(folder, path);
  };
  const known = new Map(tracked.map((file) => [file.path, file]));
  for (const { path, folder: isFolder, level } of protections) {
    if (isFolder) mkdirSync(place(path), { recursive: true });
    else if (level === "hidden" && !known.has(path)) writeFileSync(place(path), "", { mode: 0 });
  }
  for (const { path, mode, size, modified } of known.values()) {
    const real = lstatSync(path, { throwIfNoEntry: false });
    if (real?.isSymbolicLink()) symlinkSync(readlinkSync(path), place(path));
    else if (real?.isDirectory()) mkdirSync(place(path), { recursive: true });
    else if (real) {
      const file = place(path);
      writeFileSync(file, "");
      truncateSync(file, size);
      utimesSync(file, modified, modified);
      chmodSync(file, mode === "100755" ? 0o100 : 0);
    }
  }
  for (const { path, folder: isFolder, level } of protections)
    if (isFolder && level === "hidden") chmodSync(join(folder, path), 0o100);
}

/** Lets the stand-ins for folders be emptied again. */
export function unlockStandIns(folder: string): void {
  chmodSync(folder, 0o700);
  for (const entry of readdirSync(folder, { withFileTypes: true }))
    if (entry.isDirectory()) unlockStandIns(join(folder, entry.name));
}
