import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { Agent, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { CLI, median, rounded, timed, withPortfolio } from "./measure.mjs";

const CLIENTS = 200;
const CALLS_EACH = 25;
const ROUNDS = 7;
const HELLO = { protocolVersion: "2025-11-25", capabilities: {}, clientInfo: { name: "bench", version: "1" } };
const READ = { name: "mcp_aql_read", arguments: { operation: "get_element", params: { element_name: "sample" } } };

async function start(args, env) {
  const child = spawn(process.execPath, args, { env, cwd: env.HOME, stdio: ["ignore", "pipe", "ignore"] });
  const [url] = /http\S+\/mcp/.exec((await once(child.stdout, "data"))[0]);
  const agent = new Agent({ keepAlive: true });
  let id = 0;
  async function post(method, params, session) {
    const headers = { "content-type": "application/json", accept: "application/json, text/event-stream", ...session };
    const sent = request(url, { method: "POST", agent, headers }).end(
      JSON.stringify({ jsonrpc: "2.0", id: ++id, method, params }),
    );
    const [response] = await once(sent, "response");
    return {
      body: await text(response),
      session: { "mcp-session-id": response.headers["mcp-session-id"], "mcp-protocol-version": HELLO.protocolVersion },
    };
  }
  const clients = await Promise.all(Array.from({ length: CLIENTS }, () => post("initialize", HELLO)));
  const side = { rates: [], megabytes: [], errors: 0 };
  async function work({ session }) {
    for (let n = 0; n < CALLS_EACH; n++) {
      const { body } = await post("tools/call", READ, session).catch(() => ({ body: "" }));
      if (!body.includes('\\"success\\":true')) side.errors++;
    }
  }
  return Object.assign(side, {
    async round() {
      side.rates.push((CLIENTS * CALLS_EACH * 1000) / (await timed(() => Promise.all(clients.map(work)))));
      side.megabytes.push(Math.round(execFileSync("ps", ["-o", "rss=", "-p", String(child.pid)]) / 1024));
    },
    stop: () => child.kill("SIGKILL") && once(child, "close"),
  });
}

/** 200 sessions read an element, in rounds that alternate with those of a server whose tool does nothing. */
export function http() {
  return withPortfolio(
    [["skills/sample.md", "---\nname: sample\ndescription: A sample\n---\n\nDo the work.\n"]],
    async (env) => {
      const sides = {
        idle: await start([join(import.meta.dirname, "idle-server.mjs")], env),
        troupe: await start([CLI, "serve", "--http", "--port", "0"], env),
      };
      for (let round = 0; round < ROUNDS; round++) for (const side of Object.values(sides)) await side.round();
      for (const side of Object.values(sides)) await side.stop();
      const row = ({ rates, errors, megabytes }) => ({
        "calls a second": rounded(median(rates)),
        ratio: rounded(median(rates) / median(sides.idle.rates)),
        errors,
        "MB after each round": megabytes.join(" "),
      });
      return { "do-nothing tool": row(sides.idle), troupe: row(sides.troupe) };
    },
  );
}
