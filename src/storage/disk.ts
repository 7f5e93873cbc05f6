import { statfsSync } from "node:fs";
import { realPath } from "./files.ts";

/** ext4, XFS, Btrfs, F2FS, ZFS, overlayfs and tmpfs. */
const LINUX_TYPES = [0xef53, 0x58465342, 0x9123683e, 0xf2f52010, 0x2fc12fc1, 0x794c7630, 0x01021994];

/** Whether a folder is known to be on a disk of this machine, and not behind a network or FUSE. */
export function isOnLocalDisk(folder: string): boolean {
  // The real path of a mapped drive is its share's.
  if (process.platform === "win32") return !realPath(folder).startsWith("\\\\");
  const { type } = statfsSync(folder);
  return process.platform === "linux" ? LINUX_TYPES.includes(type) : type === statfsSync("/").type;
}
