// The clients get no network but loopback, never run as root, and leave no process behind.
import { execFileSync } from "node:child_process";
import { chownSync, mkdirSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { join } from "node:path";

const NOBODY = 65534;
const isRoot = () => process.getuid() === 0;

/** The command line that runs `command` in namespaces of its own. */
export function isolated(command) {
  const unshare = ["unshare", "--net", "--pid", "--mount-proc", "--kill-child"];
  // The shell stays as the first process, which reaps orphans. An ordinary user's PATH may lack ip.
  const shell = ["sh", "-c", 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && "$@"; exit $?', "sh"];
  if (isRoot()) return [...unshare, ...shell, ...command];
  const asSelf = ["unshare", `--map-user=${process.getuid()}`, `--map-group=${process.getgid()}`];
  return [...unshare, "--map-root-user", ...shell, ...asSelf, ...command];
}

export function requireIsolation() {
  const onlyLoopback = Object.keys(networkInterfaces()).join() === "lo";
  if (!onlyLoopback || process.ppid !== 1)
    throw new Error("The clients run only in a network namespace that has just loopback. Use npm run test:clients.");
}

/**
 * Root becomes nobody, since Claude Code refuses to skip prompts for root. The folders may lie where only root can
 * go, so they are first mounted, in this namespace alone, under `scratch`. Returns where each of them is now.
 */
export function leaveRoot(folders, scratch) {
  if (!isRoot()) return folders;
  const mounted = Object.entries(folders).map(([name, folder]) => {
    const target = join(scratch, name);
    mkdirSync(target);
    execFileSync("mount", ["--bind", "-o", "ro", folder, target]);
    return [name, target];
  });
  chownSync(scratch, NOBODY, NOBODY);
  process.setgroups([]);
  process.setgid(NOBODY);
  process.setuid(NOBODY);
  return Object.fromEntries(mounted);
}
