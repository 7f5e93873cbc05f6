import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const CLI = resolve(import.meta.dirname, "../../dist/cli.js");
const MEMORY_DISK = "/dev/shm";
const ROOM_BYTES = 2 * 1024 ** 3;

/** The suite starts thousands of processes. A memory disk and code that is compiled once halve its time. */
export default async function setup({ provide }) {
  const home = mkdtempSync(join(hasMemoryDisk() ? MEMORY_DISK : tmpdir(), "troupe-tests-"));
  const env = { PATH: process.env.PATH, HOME: home, USERPROFILE: home };
  const start = (args, input) => spawnSync(process.execPath, [CLI, ...args], { env, cwd: home, input });
  const calls = [
    ["initialize", { protocolVersion: "2025-11-25", capabilities: {}, clientInfo: { name: "test", version: "1" } }],
    ["tools/call", { name: "mcp_aql_read", arguments: { operation: "activate_element", element_name: "code-review" } }],
  ];
  start(["activate", "read-only-analyst"]);
  start(
    [],
    calls.map(([method, params], id) => `${JSON.stringify({ jsonrpc: "2.0", id, method, params })}\n`).join(""),
  );
  start(["hook", "claude-code"], JSON.stringify({ tool_name: "Bash", tool_input: { command: "ls" } }));
  const server = spawn(process.execPath, [CLI, "serve", "--http", "--port", "0"], { env, cwd: home });
  server.stdout.once("data", () => server.kill());
  await once(server, "close");
  provide("scratch", home);
  return () => rmSync(home, { recursive: true, force: true, maxRetries: 5 });
}

function hasMemoryDisk() {
  if (process.platform !== "linux") return false;
  const mount = readFileSync("/proc/mounts", "utf8")
    .split("\n")
    .findLast((line) => line.includes(` ${MEMORY_DISK} `));
  if (!mount || mount.includes("noexec")) return false;
  const { bavail, bsize } = statfsSync(MEMORY_DISK);
  return bavail * bsize > ROOM_BYTES;
}
