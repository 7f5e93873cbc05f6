import { readdirSync, readFileSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { build } from "esbuild";
import { connect } from "./client.mjs";
import { CLI, rounded, timed, withPortfolio } from "./measure.mjs";

const CALLS = 20_000;
const SMALL_HEAP = ["--max-old-space-size=256", CLI];

/** The tests' own inputs are TypeScript, which Node 20 cannot load. */
async function fromTests(name) {
  const { outputFiles } = await build({
    entryPoints: [resolve(import.meta.dirname, "../support", name)],
    bundle: true,
    format: "esm",
    write: false,
  });
  return import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
}

async function succeeds(server, operation, params) {
  return !(await server.request("tools/call", { name: "mcp_aql", arguments: { operation, params } })).isError;
}

export async function limits() {
  const { FILES, OVERSIZED } = await fromTests("oversized.ts");
  return withPortfolio(Object.entries(FILES), async (env) => {
    const server = await connect(SMALL_HEAP, { ...env, TROUPE_TOOLS_MODE: "single" });
    await succeeds(server, "execute_agent", { element_name: "runner" });
    const rows = {};
    for (const [what, call] of Object.entries(OVERSIZED)) {
      const row = (rows[what] = {});
      row.ms = rounded(await timed(async () => (row.refused = !(await succeeds(server, ...call)))));
    }
    await server.close();
    return rows;
  });
}

/** Linux only, since it reads /proc. */
export async function endurance() {
  const calls = (await fromTests("mixed-calls.ts")).mixedCalls();
  return withPortfolio([], async (env) => {
    rmSync(env.TROUPE_PORTFOLIO_DIR, { recursive: true });
    const server = await connect(SMALL_HEAP, { ...env, TROUPE_TOOLS_MODE: "single" });
    const rows = {};
    for (let n = 1; n <= CALLS; n++) {
      const [operation, params, expected] = calls.next().value;
      if ((await succeeds(server, operation, params)) !== expected)
        throw new Error(`${operation} went wrong at call ${n}`);
      if (n % (CALLS / 10) !== 0) continue;
      const [, kilobytes] = /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, "utf8"));
      rows[n] = { MB: Math.round(kilobytes / 1024), "open files": readdirSync(`/proc/${server.pid}/fd`).length };
    }
    await server.close();
    return rows;
  });
}
