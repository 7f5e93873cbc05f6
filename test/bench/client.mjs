import { spawn } from "node:child_process";
import { createInterface } from "node:readline";

/** The least that can speak MCP over stdio, so that the client adds almost nothing to a timing. */
export async function connect(args, env) {
  const child = spawn(process.execPath, args, {
    env: { PATH: process.env.PATH, ...env },
    cwd: env.HOME,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const waiting = new Map();
  createInterface({ input: child.stdout }).on("line", (line) => {
    const { id, result } = JSON.parse(line);
    waiting.get(id)?.(result);
  });
  const request = (method, params = {}) =>
    new Promise((resolve) => {
      const id = waiting.size + 1;
      waiting.set(id, resolve);
      child.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", id, method, params })}\n`);
    });
  await request("initialize", {
    protocolVersion: "2025-06-18",
    capabilities: {},
    clientInfo: { name: "bench", version: "1" },
  });
  return {
    pid: child.pid,
    request,
    async call(endpoint, operation, params) {
      const { content } = await request("tools/call", {
        name: `mcp_aql_${endpoint}`,
        arguments: { operation, params },
      });
      const result = JSON.parse(content[0].text);
      if (!result.success) throw new Error(`${operation}: ${result.error}`);
      return result.data;
    },
    close: () => new Promise((resolve) => child.on("close", resolve).stdin.end()),
  };
}
