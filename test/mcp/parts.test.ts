import fc from "fast-check";
import { expect, test } from "vitest";
import { CLIENTS } from "../../src/clients/all.ts";
import { ResultParts } from "../../src/mcp/parts.ts";
import { md, world } from "../support/world.ts";

const LONG = Array.from({ length: 2000 }, (_, n) => `Line ${n} says "潮" 🌊 ${"and more ".repeat(4)}`).join("\n");
const FILES = {
  "personas/long.md": md("name: long", LONG),
  "personas/short.md": md("name: short", "Stay brief."),
  "skills/knots/SKILL.md": md("name: knots"),
  "skills/knots/list.txt": "0123456789",
  "memories/notes.yaml": "name: notes\nentries: [one, two, three]\n",
};
const sizeOf = (value) => Buffer.byteLength(JSON.stringify(value));

test.each([false, true])("a client that cuts results gets a long one in parts, modern: %s", async (modern) => {
  const ai = await world(FILES).connectInProcess({ name: "copilot-cli", modern });
  await ai.activate("short");
  await ai.activate("long");
  const results = [await ai.ok("get_active_elements")];
  while (results.at(-1).next_part) results.push(await ai.ok("read_result", results.at(-1).next_part.params));
  const [{ items, incomplete }, ...parts] = results;
  expect(Math.max(...results.map(sizeOf))).toBeLessThan(CLIENTS.copilot.mcp.resultBytes - 100);
  expect(items[0].instructions).toBe("Stay brief.");
  expect(incomplete).toContain("data.items[1].instructions");
  expect(items[1].instructions + parts.map(({ text }) => text).join("")).toBe(LONG);
});

test("an unknown client gets it whole, and cannot read another connection's parts", async () => {
  const user = world(FILES);
  const { next_part } = await (await user.connectInProcess({ name: "copilot-cli" })).activate("long");
  const ai = await user.connectInProcess();
  expect((await ai.activate("long")).instructions).toBe(LONG);
  await ai.refused("NOT_FOUND", "read_result", next_part.params);
});

test("a client whose limit a tool can raise is told so", async () => {
  const { client } = await world(FILES).connectInProcess({ name: "claude-code" });
  expect((await client.listTools()).tools.map(({ _meta }) => _meta)).toEqual(
    Array(5).fill(CLIENTS["claude-code"].mcp.toolMeta),
  );
});

test("a result of any shape fits the limit, and can be put together again", () => {
  const text = fc
    .tuple(fc.string({ unit: "grapheme", maxLength: 8 }), fc.nat(600))
    .map(([unit, times]) => unit.repeat(times));
  const rows = fc
    .tuple(fc.nat(400), fc.string())
    .map(([count, name]) => Array.from({ length: count }, (_, n) => ({ n, name })));
  const shapes = fc.dictionary(
    fc.constantFrom("a", "b", "c"),
    fc.oneof(text, rows, fc.array(text, { maxLength: 3 }), fc.record({ text })),
  );
  const kinds = new Set();
  const property = fc.property(shapes, (data) => {
    const [store, envelope] = [new ResultParts(), JSON.parse(JSON.stringify({ success: true, data }))];
    const first = store.fit(envelope, 4000);
    const { incomplete: _incomplete, next_part, ...shown } = first.data;
    const parts = next_part ? store.get(next_part.params.result_id) : [];
    expect(Math.max(sizeOf(first), ...parts.map((part) => sizeOf(part) + 200))).toBeLessThanOrEqual(4000);
    const whole = { success: true, data: shown };
    const asJson = parts[0]?.field.includes("JSON");
    for (const { field, text: more, items } of asJson ? [] : parts) {
      const keys = field.match(/[^.[\]]+/g);
      const holder = keys.slice(0, -1).reduce((inner, key) => inner[key], whole);
      holder[keys.at(-1)] = holder[keys.at(-1)].concat(more ?? items);
    }
    kinds.add(asJson ? "json" : parts[0]?.items ? "list" : parts[0] ? "text" : "whole");
    expect(asJson ? JSON.parse(parts.map((part) => part.text).join("")) : whole).toEqual(envelope);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
  expect(kinds.size).toBe(4);
});

test("any caller can ask for a part of an element, a memory or a skill's file", async () => {
  const ai = await world(FILES).connectInProcess();
  expect(await ai.ok("get_element", { element_name: "short", offset: 5, length: 5 })).toMatchObject({
    instructions: "brief",
    part: { offset: 5, total: 11, next_offset: 10 },
  });
  expect((await ai.ok("get_element", { element_name: "notes", offset: 1, length: 1 })).entries).toMatchObject([
    { content: "two" },
  ]);
  const { content, part } = await ai.ok("read_skill_file", { element_name: "knots", path: "list.txt", offset: 7 });
  expect([content, part]).toEqual(["789", { offset: 7, end: 10, total: 10 }]);
});
