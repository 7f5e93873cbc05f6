import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeOf, unavailable } from "../../base/failure.ts";
import type { Tracked } from "./git.ts";
import { fixedFolders, type Protection } from "./protection.ts";
import { makeStandIns } from "./stand-ins.ts";

type Mount = [kind: "--ro-bind" | "--bind", source: string, target: string] | [kind: "--tmpfs", target: string];

/** The whole disk, the network and the terminal stay as they are. */
const BASE = ["bwrap", "--unshare-user", "--dev-bind", "/", "/"];
/** bubblewrap reads the mount table again for each mount, which takes ten seconds for 2,000 of them. */
const FEW_MOUNTS = 400;
const FSTAB_OPTIONS = { "--ro-bind": "none rbind,ro", "--bind": "none rbind,rw", "--tmpfs": "tmpfs defaults" };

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
  const [standIns, copy] = [join(scratch, "stand-ins"), join(scratch, "copy")];
  makeStandIns(standIns, protections, tracked);
  mkdirSync(copy);
  const mounts: Mount[] = [
    ...protections.map(
      ({ path, level }): Mount => [
        level === "open" ? "--bind" : "--ro-bind",
        level === "hidden" ? join(standIns, path) : path,
        path,
      ],
    ),
    // A folder cannot be renamed while it is a mount point anywhere. Mounting in place would make moving a file out
    // of it fail as well, so this is done in a second view of the disk, which the last mount covers.
    ["--bind", "/", copy],
    ...fixedFolders(protections).map((folder): Mount => ["--tmpfs", join(copy, folder)]),
    ["--ro-bind", scratch, scratch],
  ];
  // Root's capabilities could undo a mount. A sandbox that root starts inside needs this one.
  const confined = ["--cap-drop", "ALL", ...(process.getuid?.() === 0 ? ["--cap-add", "CAP_SETFCAP"] : [])];
  if (mounts.length <= FEW_MOUNTS) return [...BASE, ...confined, ...mounts.flat(), "--"];

  // One run of mount(8) as the root of a first sandbox, then a second sandbox in which the user is themselves again.
  const table = join(scratch, "fstab");
  writeFileSync(table, mounts.map(fstabLine).join(""));
  const script = 'PATH="$PATH:/usr/bin:/bin" mount --all --no-mtab --no-canonicalize --fstab "$0" && exec "$@"';
  const user = ["--uid", String(process.getuid?.()), "--gid", String(process.getgid?.())];
  return [
    ...[...BASE, "--uid", "0", "--gid", "0", "--cap-add", "ALL", "--", "/bin/sh", "-c", script, table],
    ...[...BASE, ...user, ...confined, "--"],
  ];
}

function fstabLine([kind, ...paths]: Mount): string {
  const escaped = paths.map((path) =>
    path.replace(/[ \t-\r\\]/g, (letter) => `\\${letter.charCodeAt(0).toString(8).padStart(3, "0")}`),
  );
  return `${kind === "--tmpfs" ? "tmpfs " : ""}${escaped.join(" ")} ${FSTAB_OPTIONS[kind]} 0 0\n`;
}
