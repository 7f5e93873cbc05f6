import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { CLI } from "./world.ts";

/** Speaks JSON-RPC line by line, for what an SDK client would hide or refuse to send. */
export function rawClient({ env, project }) {
  const child = spawn(process.execPath, [CLI], { env, cwd: project });
  const lines = [];
  const waiting = new Map();
  let id = 0;
  createInterface({ input: child.stdout }).on("line", (line) => {
    lines.push(line);
    const message = JSON.parse(line);
    waiting.get(message.id)?.(message);
  });
  const exited = new Promise((resolve) => child.on("close", resolve));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await exited;
  });
  const request = (method, params) =>
    new Promise((resolve) => {
      waiting.set(++id, resolve);
      child.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", id, method, params })}\n`);
    });
  const initialize = (protocolVersion = "2025-06-18") =>
    request("initialize", { protocolVersion, capabilities: {}, clientInfo: { name: "raw", version: "1" } });
  return { child, lines, exited, request, initialize };
}
