import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { asFields, asList } from "../../base/fields.ts";
import { redactText } from "../../base/secrets.ts";
import type { Start } from "../../clients/hook-command.ts";
import type { Environment } from "../../settings/settings.ts";

const TIMEOUT_MS = 15_000;
/** The few variables that clients pass on to a server. */
const INHERITED = ["HOME", "PATH", "USERPROFILE", "APPDATA", "SYSTEMROOT", "TEMP"];

/** Starts a server as a client would, and lists its tools. Resolves to what went wrong, if anything did. */
export function tryStarting({ command, args, env }: Start, cwd: string, own: Environment): Promise<string | undefined> {
  const child = spawn(command, args, {
    cwd,
    env: { ...Object.fromEntries(INHERITED.map((name) => [name, own[name]])), ...env },
  });
  const send = (message: object): boolean => child.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
  let said = "";
  return new Promise((resolve) => {
    let verdict: { fault: string | undefined } | undefined;
    const end = (fault?: string): void => {
      clearTimeout(timer);
      verdict ??= { fault };

      if (child.kill("SIGKILL")) child.once("exit", () => resolve(verdict?.fault));
      else resolve(verdict.fault);
      // A launcher such as npx leaves the server behind, which ends with its input.
      child.stdin.end();
    };
    const timer = setTimeout(end, TIMEOUT_MS, "it does not answer");
    child.stdin.on("error", () => {});
    child.stderr.on("data", (chunk) => (said = (said + chunk).slice(0, 2000)));
    child.on("error", (error) => end(error.message));
    child.on("close", (status) =>
      end(
        redactText(/^\w*Error.*/m.exec(said)?.[0] ?? said.trim().replaceAll("\n", " ")) ||
          `it ends with status ${status}`,
      ),
    );
    createInterface({ input: child.stdout }).on("line", (line) => {
      try {
        const { id, result } = asFields(JSON.parse(line));
        if (id === 2) end(asList(asFields(result).tools).length ? undefined : "it lists no tools");
        if (id !== 1) return;
        send({ method: "notifications/initialized" });
        send({ id: 2, method: "tools/list" });
      } catch {
        end("it prints something other than MCP");
      }
    });
    send({
      id: 1,
      method: "initialize",
      params: { protocolVersion: "2025-06-18", capabilities: {}, clientInfo: { name: "troupe-doctor", version: "1" } },
    });
  });
}
