import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "./client.mjs";
import { CLI, rounded, withPortfolio } from "./measure.mjs";

/** `folder` holds type folders such as agents/, and queries.jsonl with lines of {"query", "expect"}. */
export function quality(folder) {
  const queries = readFileSync(join(folder, "queries.jsonl"), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  return withPortfolio([], async (env) => {
    cpSync(folder, env.TROUPE_PORTFOLIO_DIR, { recursive: true });
    const client = await connect([CLI], env);
    const ranks = [];
    for (const { query, expect } of queries) {
      const { items } = await client.call("read", "search_elements", { query, limit: 5 });
      ranks.push(items.findIndex(({ element_name }) => element_name === expect));
    }
    await client.close();
    const score = (some) => {
      const share = (holds) => rounded((100 * some.filter(holds).length) / some.length);
      return { queries: some.length, "first %": share((rank) => rank === 0), "top five %": share((rank) => rank >= 0) };
    };
    return {
      all: score(ranks),
      "odd lines": score(ranks.filter((_, at) => at % 2 === 0)),
      "even lines": score(ranks.filter((_, at) => at % 2)),
    };
  });
}
