import fc from "fast-check";
import { CORE_SCHEMA, loadAll, mergeTag } from "js-yaml";
import { expect, test } from "vitest";
import { readFlatYaml } from "../../src/elements/format/flat-yaml.ts";
import { rounds, seeded } from "../support/random.ts";

const parsed = (text) => loadAll(text, { schema: CORE_SCHEMA.withTags(mergeTag) });

test("usual front matter is read without the parser, to the same values", () => {
  const text = `name: Tide Expert
description: Reads tides, currents [and] surges; see https://example.com/a#b — it's "exact"
version: 1.0.1
created: 2026-12-20T00:29:45.375Z
allowed-tools: 'Read, Bash(git:*)'
license: "MIT: see #2"
tags: [sea, 潮, 12]
includes: []
priority: 90
revenue_split: 80/20
autoLoad: false
triggers:
  - tide
  - high water, low water
when_to_use:
- Is it safe to sail?
`;
  expect([readFlatYaml(text)]).toStrictEqual(parsed(text));
});

test.each([
  "gatekeeper:\n  deny: [a]\n",
  "a: one\n  two\n",
  "a:\n  - one\n    two\n",
  "a:\n  - one\n   - two\n",
  "a:\n  - b: c\n",
  "a: one\na: two\n",
  "a: 1.10\n",
  "a: 010\n",
  "a: b # note\n",
  'a: ["b, c"]\n',
  "a: |\n  b\n",
  "a:\n",
  "a: b\r\n",
])("%j is left to the parser", (text) => {
  expect(readFlatYaml(text)).toBeUndefined();
});

test("whatever it reads, the parser reads the same", () => {
  const words = [
    "a",
    "Tide",
    "é",
    "潮",
    "x y",
    "true",
    "True",
    "null",
    "NULL",
    "no",
    "e",
    "inf",
    "0",
    "7",
    "1.2.3",
    "2026-01-02",
    "0x1f",
    "0o7",
    "1e3",
    "1e-3",
    "1_0",
  ];
  const marks = [
    ..."-:#,[]{}'\"\\&*!|>%@`?~=<./+ \t\u00a0\u0085\u2028\ufeff😀",
    ": ",
    " #",
    ", ",
    "- ",
    "---",
    "...",
    "''",
  ];
  const piece = fc.oneof({ weight: 3, arbitrary: fc.constantFrom(...words) }, fc.constantFrom(...marks));
  const bare = fc.array(piece, { minLength: 1, maxLength: 4 }).map((pieces) => pieces.join(""));
  const scalar = fc.tuple(fc.constantFrom("", "", "", '"', "'"), bare).map(([quote, text]) => quote + text + quote);
  const indent = fc.constantFrom("", "  ", "  ", "  ", " ");
  const value = fc.oneof(
    scalar.map((text) => ` ${text}`),
    fc
      .tuple(fc.array(scalar, { maxLength: 3 }), fc.constantFrom(", ", ","))
      .map(([items, gap]) => ` [${items.join(gap)}]`),
    fc
      .array(fc.tuple(indent, scalar), { maxLength: 3 })
      .map((items) => items.map(([gap, item]) => `\n${gap}- ${item}`).join("")),
  );
  const key = fc.constantFrom("name", "a-b", "a_1", "Tags", "constructor", "True", "null", "__proto__", "<<", "1");
  const text = fc
    .array(fc.tuple(key, value), { minLength: 1, maxLength: 2 })
    .map((entries) => entries.map(([name, rest]) => `${name}:${rest}\n`).join(""));
  const read = fc.sample(text, { seed: seeded(21)(2 ** 30), numRuns: rounds(15_000) }).filter(readFlatYaml);
  expect(read.length).toBeGreaterThan(500);
  for (const one of read) expect([readFlatYaml(one)], one).toEqual(parsed(one));
});
