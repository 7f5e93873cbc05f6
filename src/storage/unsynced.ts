import { statSync } from "node:fs";
import { dirname } from "node:path";
import { isOnLocalDisk } from "./disk.ts";
import { statIfPresent, syncFolder, syncToDisk } from "./files.ts";

/** Below this many, a sync for each is quicker than starting a program. */
const MANY = 32;

/** Files and folders that were written without waiting for the disk, so that one wait serves them all. */
export class Unsynced {
  private readonly files: string[] = [];
  private readonly folders = new Set<string>();

  readonly addFolder = (folder: string): void => {
    this.folders.add(folder);
  };

  addFile(file: string): void {
    this.files.push(file);
    this.addFolder(dirname(file));
  }

  /** Returns once all of them would outlast a power cut. */
  flush(): void {
    const files = this.files.splice(0);
    const folders = [...this.folders].filter(statIfPresent);
    this.folders.clear();
    if (files.length + folders.length >= MANY && syncFileSystems(folders)) return;
    for (const file of files) syncToDisk(file);
    for (const folder of folders) syncFolder(folder);
  }
}

/** Node has no `syncfs`, but Linux's `sync` command does. False if it could not be used. */
function syncFileSystems(folders: string[]): boolean {
  if (process.platform !== "linux") return false;
  const oneOfEach = [...new Map(folders.map((folder) => [statSync(folder).dev, folder])).values()];
  // Through FUSE, `syncfs` may not reach the disk.
  if (!oneOfEach.every(isOnLocalDisk)) return false;
  const { spawnSync } = process.getBuiltinModule("node:child_process");
  return spawnSync("/bin/sync", ["-f", ...oneOfEach], { stdio: "ignore", env: {} }).status === 0;
}
