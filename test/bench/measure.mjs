import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";

export const CLI = resolve(import.meta.dirname, "../../dist/cli.js");

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const rounded = (value) => Number(value.toPrecision(3));

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export async function medianOf(count, work) {
  const times = [];
  for (let n = 0; n < count; n++) times.push(await timed(() => work(n)));
  return median(times);
}

/** Runs `work` with the environment of a scratch user whose portfolio holds `files`. */
export async function withPortfolio(files, work) {
  const home = mkdtempSync(join(tmpdir(), "troupe-bench-"));
  const portfolio = join(home, "portfolio");
  mkdirSync(join(portfolio, "skills"), { recursive: true });
  for (const [path, text] of files) {
    mkdirSync(dirname(join(portfolio, path)), { recursive: true });
    writeFileSync(join(portfolio, path), text);
  }
  try {
    return await work({ HOME: home, TROUPE_PORTFOLIO_DIR: portfolio, TROUPE_GATEKEEPER_MODE: "relaxed" });
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}
