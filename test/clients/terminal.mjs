// An interactive client, in a tmux server of its own.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** A client ignores a key that comes just as a question appears, taking it for a slip. */
const KEY_PAUSE_MS = 700;

export function openTerminal({ root, project, env, program }, flags, signal) {
  const tmux = (...args) =>
    execFileSync("tmux", ["-u", "-S", join(root, "tmux"), ...args], { env, cwd: project, encoding: "utf8" });
  tmux("new-session", "-d", "-x", "120", "-y", "50", "-c", project, "env", program, ...flags);
  const screen = () =>
    tmux("capture-pane", "-p")
      .replace(/\s*\n/g, "\n")
      .replace(/([^\w\n])\1{3,}/g, "$1$1");
  return {
    screen,
    async press(...keys) {
      for (const key of keys) {
        await sleep(KEY_PAUSE_MS);
        tmux("send-keys", key);
      }
    },
    /** Waits until `find` makes something of the screen, and returns that. */
    async until(find) {
      for (; !signal.aborted; await sleep(150)) {
        const found = find(screen());
        if (found) return found;
      }
      throw new Error(`The client took too long. It shows:\n${screen()}`);
    },
    close: () => tmux("kill-server"),
  };
}
