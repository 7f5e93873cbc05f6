import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { codeOf, unavailable } from "../../base/failure.ts";
import type { Tracked } from "./git.ts";
import { fixedFolders, type Protection } from "./protection.ts";
import { makeStandIns } from "./stand-ins.ts";

interface Mount {
  source: string;
  target: string;
  writable: boolean;
}

/** The whole disk, the network and the terminal stay as they are. */
const BASE = ["bwrap", "--unshare-user", "--dev-bind", "/", "/"];
/** bubblewrap reads the mount table again for each mount, which takes ten seconds for 2,000 of them. */
const FEW_MOUNTS = 400;
/** bubblewrap takes 9,000 arguments. */
const MOST_FIXED_FOLDERS = 4000;

export function requireBubblewrap(): void {
  const { error, status, stderr } = spawnSync("bwrap", [...BASE.slice(1), "/bin/sh", "-c", ":"], { encoding: "utf8" });
  if (codeOf(error) === "ENOENT")
    throw unavailable(
      "troupe run needs bubblewrap, and there is no bwrap on the PATH. Nothing was started.",
      "Install the package bubblewrap with apt, dnf or pacman.",
    );
  if (status !== 0)
    throw unavailable(
      `bubblewrap cannot make a sandbox here (${error?.message ?? stderr.trim()}). Nothing was started.`,
      "It needs user namespaces, which a container, AppArmor or the setting user.max_user_namespaces may forbid. See docs/run.md.",
    );
}

/** The words that start a command in the sandbox. */
export function bubblewrap(protections: Protection[], scratch: string, tracked: Tracked[]): string[] {
  const standIns = join(scratch, "stand-ins");
  makeStandIns(standIns, protections, tracked);
  const mounts: Mount[] = [
    ...protections.map(({ path, level }) => ({
      source: level === "hidden" ? join(standIns, path) : path,
      target: path,
      writable: level === "open",
    })),
    { source: scratch, target: scratch, writable: false },
  ];
  const folders = fixedFolders(protections).slice(-MOST_FIXED_FOLDERS);
  // A folder cannot be renamed while it is a mount point, even a covered one. Left uncovered, moving a file out of it
  // would fail too, so the real top folder is mounted over them all.
  const fixing = folders.flatMap((folder) =>
    dirname(folder) === "/" ? ["--dev-bind", folder, folder] : ["--tmpfs", folder],
  );
  // Root's capabilities could undo a mount. A sandbox that root starts inside needs this one.
  const confined = ["--cap-drop", "ALL", ...(process.getuid?.() === 0 ? ["--cap-add", "CAP_SETFCAP"] : [])];
  if (mounts.length + folders.length <= FEW_MOUNTS) {
    const binds = mounts.flatMap(({ source, target, writable }) => [writable ? "--bind" : "--ro-bind", source, target]);
    return [...BASE, ...confined, ...fixing, ...binds, "--"];
  }

  // One run of mount(8) as the root of a first sandbox, then a second sandbox in which the user is themselves again.
  const table = join(scratch, "fstab");
  writeFileSync(table, mounts.map(fstabLine).join(""));
  const script = 'PATH="$PATH:/usr/bin:/bin" mount --all --no-mtab --no-canonicalize --fstab "$0" && exec "$@"';
  const user = ["--uid", String(process.getuid?.()), "--gid", String(process.getgid?.())];
  return [
    ...[...BASE, ...fixing, "--uid", "0", "--gid", "0", "--cap-add", "ALL", "--", "/bin/sh", "-c", script, table],
    ...[...BASE, ...user, ...confined, "--"],
  ];
}

function fstabLine({ source, target, writable }: Mount): string {
  const escaped = (path: string): string =>
    path.replace(/[ \t-\r\\]/g, (letter) => `\\${letter.charCodeAt(0).toString(8).padStart(3, "0")}`);
  return `${escaped(source)} ${escaped(target)} none rbind,${writable ? "rw" : "ro"} 0 0\n`;
}
