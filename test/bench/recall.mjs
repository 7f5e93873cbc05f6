import { readFileSync } from "node:fs";
import { connect } from "./client.mjs";
import { CLI, median, medianOf, rounded, timed, withPortfolio } from "./measure.mjs";
import { FLOOR, prose } from "./speed.mjs";

const CALLS = 200;

const memory = (name, entries) => [
  `memories/${name}.yaml`,
  `name: ${name}\nentries:\n${entries.map((entry) => `  - ${JSON.stringify(entry)}\n`).join("")}`,
];

export function recallSpeed() {
  const text = prose();
  const entries = Array.from({ length: 10_000 }, (_, n) => ({
    id: `e${n}`,
    timestamp: new Date(1.7e12 + n * 60_000).toISOString(),
    content: `${text(20)} only${n}x`,
  }));
  const files = [0, 1, 2, 3].map((n) => memory(`m${n}`, entries.slice(n * 2500, (n + 1) * 2500)));
  return withPortfolio(files, async (env) => {
    const [floor, troupe] = [await connect(["-e", FLOOR], env), await connect([CLI], env)];
    const ask = async (client, n) => {
      const { id, content } = entries[n * 37];
      const data = await client.call("read", "recall", {
        query: `What about ${content.split(" ").slice(-6).join(" ")}?`,
      });
      if (data && data.items[0].id !== id) throw new Error(`Wrong answer for ${id}`);
    };
    const first = await timed(() => ask(troupe, 0));
    // They take turns, so that both meet the same load.
    const pairs = [];
    for (let n = 0; n < CALLS; n++) pairs.push([await timed(() => ask(floor, n)), await timed(() => ask(troupe, n))]);
    const [bare, typical] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
    const row = (ms) => ({ floor: rounded(bare), troupe: rounded(ms), ratio: rounded(ms / bare) });
    const rows = {
      recall: row(typical),
      "append, then recall": row(
        await medianOf(15, async (n) => {
          await troupe.call("create", "addEntry", { element_name: "m0", content: text(20) });
          await ask(troupe, n);
        }),
      ),
      "first recall, no index": row(first),
    };
    await Promise.all([floor.close(), troupe.close()]);
    return rows;
  });
}

/** `file` is LoCoMo's locomo10.json. Each turn is an entry; the questions that have no answer (category 5) are left out. */
export async function recallQuality(file) {
  const shares = [];
  for (const { conversation, qa } of JSON.parse(readFileSync(file, "utf8"))) {
    const sessions = Object.values(conversation).filter(Array.isArray);
    const entries = sessions.flatMap((turns, day) =>
      turns.map(({ dia_id, speaker, text }) => ({
        id: dia_id,
        timestamp: new Date(1.7e12 + day * 86_400_000).toISOString(),
        content: `${speaker}: ${text}`,
      })),
    );
    await withPortfolio([memory("talk", entries)], async (env) => {
      const client = await connect([CLI], env);
      for (const { question, evidence, category } of qa) {
        const wanted = (evidence.join().match(/D\d+:\d+/g) ?? []).filter((id) => entries.some((one) => one.id === id));
        if (category === 5 || wanted.length === 0) continue;
        const { items } = await client.call("read", "recall", { query: question, limit: 10 });
        shares.push(wanted.filter((id) => items.some((item) => item.id === id)).length / wanted.length);
      }
      await client.close();
    });
  }
  const mean = shares.reduce((sum, share) => sum + share, 0) / shares.length;
  return { all: { questions: shares.length, "evidence in the first ten %": rounded(100 * mean) } };
}
