import { accessSync, closeSync, constants, opendirSync, openSync } from "node:fs";
import { dirname } from "node:path";

/** What the sandbox does to one real path, and for a folder, to all that is in it. */
export interface Protection {
  path: string;
  folder: boolean;
  /** `hidden` can be neither read nor changed. `open` is one of Troupe's own folders, inside a protected one. */
  level: "hidden" | "read-only" | "open";
  rule: string;
}

/** The folders above a path, nearest first, without the root. */
export function foldersAbove(path: string): string[] {
  const parent = dirname(path);
  return parent === dirname(parent) ? [] : [parent, ...foldersAbove(parent)];
}

/** Renaming one of these would carry a file away from the path that its rule names. Deepest first. */
export function fixedFolders(protections: Protection[]): string[] {
  return [...new Set(protections.flatMap(({ path }) => foldersAbove(path)))].sort((a, b) => b.length - a.length);
}

/** Whether this process can do what the protection forbids. It reads and changes nothing. */
export function isExposed({ path, folder, level }: Protection): boolean {
  const open = (flags: number): void => closeSync(openSync(path, flags | constants.O_NONBLOCK));
  const read = (): void => (folder ? opendirSync(path).closeSync() : open(constants.O_RDONLY));
  const write = (): void => (folder ? accessSync(path, constants.W_OK) : open(constants.O_WRONLY));
  return { hidden: [read, write], "read-only": [write], open: [] }[level].some((attempt) => {
    try {
      attempt();
      return true;
    } catch {
      return false;
    }
  });
}
