import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import matter from "gray-matter";
import { expect, test } from "vitest";
import { composeElement } from "../../src/elements/compose.ts";
import { editElement } from "../../src/elements/edit.ts";
import { parseDocument } from "../../src/elements/format/document.ts";
import { appendEntry } from "../../src/elements/memory/append.ts";
import { readElement } from "../../src/elements/read.ts";
import { rounds } from "../support/random.ts";
import { isPosix, md, RELAXED, snapshot, world } from "../support/world.ts";

const BROKEN = "---\nname: a\n";
const nested = (depth) => `{"in":${"[".repeat(depth - 1)}"end"${"]".repeat(depth - 1)}}`;
const log = { element_name: "log" };

test("a value nested however deep is either refused as too deep, or saved and read back", async () => {
  const user = world(
    { "memories/log.yaml": "metadata:\n  name: log\nentries: []\n", "skills/a.md": md("name: a") },
    RELAXED,
  );
  const ai = await user.connectInProcess();
  const codes = new Set();
  for (let depth = 30; depth < 34; depth++) {
    // As JSON text, a parameter may nest one level deeper than as an object.
    const metadata = nested(depth);
    await ai.ok("addEntry", { ...log, content: "Plain" });
    for (const [operation, params] of [
      ["addEntry", { ...log, content: "Deep", metadata }],
      ["edit_element", { ...log, input: metadata }],
      ["edit_element", { element_name: "a", input: metadata }],
      ["create_element", { element_name: `m${depth}`, element_type: "memory", description: "x", metadata }],
    ]) {
      const { success, code, error } = await ai.call.either(operation, params);
      if (!success)
        expect(`${code} ${error}`, `${operation} at ${depth}`).toMatch(/^(INVALID_|TOO_LARGE).*levels deep/);
      codes.add(success);
    }
  }
  expect([codes.size, (await user.json(["validate"])).invalid]).toEqual([2, 0]);
});

test("an entry cannot make a large memory look like an explosion of aliases", () => {
  const bytes = Buffer.from(`name: log\nsamples: [${"1,".repeat(500_001)}1]\nentries:\n  - Salt & pepper * 2\n`);
  expect(readElement("memory", "memories/log.yaml", bytes).problem).toBeUndefined();
});

test("an unreadable version replaces no readable file, and nobody is asked first", async () => {
  const user = world({
    "skills/a.md": md("name: a"),
    "skills/a.md.conflict-0123abcd": BROKEN,
    ".troupe/history/skills/a.md/2026-01-01T00-00-00.000Z.edit.md": BROKEN,
  });
  const before = snapshot(user.portfolio);
  const ai = await user.connectInProcess();
  await ai.refused("INVALID_ELEMENT", "restore_element", { element_name: "a" });
  await ai.refused("INVALID_ELEMENT", "resolve_conflict", { path: "skills/a.md", keep: "other" });
  expect(snapshot(user.portfolio)).toEqual(before);
});

test("a deleted file comes back even if it is unreadable, and so does a skill's bundled Markdown", async () => {
  const files = { "skills/a.md": BROKEN, "skills/kit/SKILL.md": md("name: kit"), "skills/kit/parts/draft.md": BROKEN };
  const user = world(files, RELAXED);
  const ai = await user.connectInProcess();
  for (const operation of ["delete_element", "restore_element"])
    for (const element_name of ["a", "kit"]) await ai.ok(operation, { element_name });
  expect(snapshot(user.portfolio, (path) => path.startsWith("skills"))).toEqual(files);
  const other = world({}, RELAXED);
  await other.cli(["import", `${user.portfolio}/skills/kit`, "--yes"]);
  expect(other.read("skills/kit/parts/draft.md")).toBe(BROKEN);
});

const AWKWARD = [
  ..."yes No on OFF y n null Null ~ true << = .inf -.Inf .NaN --- ---x ... - ? : # | > @a `a !a &a *a %a [a {a a, 'a \"a".split(
    " ",
  ),
  ..."017 0o17 089 0x1F 0b11 1_000 1_e3 ._E0 1_0.5e+3 1e3 +1 1. .5 1:30 190:20:30.15 -1:2_0 2026-01-02 2026-1-2".split(
    " ",
  ),
  ...["2026-01-02T03:04:05Z", "2026-1-2 3:04:05 +1", "a: b", "a #b", "a:b", " ", "\t", "\n", "\n\n", "\r\n", "\n---\n"],
  ...["\u0085", "\u2028", "\ufeff", "\u00a0", "\u007f", "é", "😀", "“a”", "word"],
];
const text = fc.oneof(
  fc.constantFrom(...AWKWARD),
  fc.array(fc.constantFrom(...AWKWARD), { maxLength: 4 }).map((parts) => parts.join("")),
  fc.string({ unit: fc.constantFrom(..."019_:.eE+-xob"), maxLength: 7 }),
);
const scalar = fc.oneof({ arbitrary: text, weight: 5 }, fc.boolean(), fc.integer(), fc.constantFrom(0.1, 1e21, 1e-7));
const fields = (value) => fc.dictionary(text, value, { maxKeys: 3, noNullPrototype: true });
const value = fc.oneof(scalar, fc.array(scalar, { maxLength: 3 }), fields(scalar));
const check = (...parts) =>
  fc.assert(fc.property(...parts), { seed: Number(process.env.TROUPE_TEST_SEED ?? 1), numRuns: rounds(200) });
const sourceOf = (type, path, bytes) => ({ path, bytes, element: readElement(type, path, bytes).element });

/** The file's values, once gray-matter is seen to read the same ones. */
function agreed(bytes, syntax = "markdown") {
  const { data, layout } = parseDocument(bytes, syntax);
  const theirs = matter(syntax === "yaml" ? `---\n${bytes}---\n` : bytes.toString(), {});
  expect([theirs.data, theirs.content], bytes.toString()).toEqual([data, layout.body]);
  return data;
}

test("gray-matter reads the values that a new element was given", () => {
  check(text, text, text, fields(value), (description, instructions, content, metadata) => {
    const bytes = composeElement({ type: "persona", name: "a", description, instructions, content, metadata });
    expect(agreed(bytes)).toMatchObject({ description, ...metadata });
  });
});

test("gray-matter reads the values of an edit, in whatever style the file had", () => {
  const styles = ["plain", "'single'", '"double"', "[a, 'b']", "{a: b}", "|\n  block", "\n  - a\n  - b", "\n  a: b"];
  check(
    fc.constantFrom(...styles),
    fc.constantFrom("\n", "\r\n"),
    value,
    fields(value),
    (style, lineEnd, index, more) => {
      const before = Buffer.from(md(`name: a\nshelf: ${style}\nlast: 1 # note`).replaceAll("\n", lineEnd));
      const bytes = editElement(sourceOf("skill", "skills/a.md", before), { ...more, index });
      const { data } = matter(bytes.toString(), {});
      expect(data, bytes.toString()).toEqual(parseDocument(bytes, "markdown").data);
      if (typeof index !== "object") expect(data.index).toBe(index);
    },
  );
});

test("a run of appends gives the entries that a fresh reading gives, whatever the layout", () => {
  const layouts = [
    "name: m\nentries: []\n",
    "name: m\r\nentries:\r\n- old\r\n",
    "name: m\nentries:\n  - old\n          \nlast: 1\n",
    "name: m\ndescription: Use when: needed\nentries:\n  - old\n",
    "name: m\ntags:\n\t- tabbed\nentries:\n  - old\n",
  ];
  let appended = 0;
  check(
    fc.constantFrom(...layouts),
    fc.array(fc.tuple(text, fields(value)), { minLength: 3, maxLength: 3 }),
    (layout, entries) => {
      let source = sourceOf("memory", "memories/m.yaml", Buffer.from(layout));
      for (const [content, metadata] of entries) {
        const next = appendEntry(source, { id: `e${appended}`, content, metadata });
        if (!next) continue;
        appended++;
        source = { ...source, ...next };
        expect(sourceOf("memory", source.path, next.bytes).element?.entries).toEqual(next.element.entries);
        if (layout === layouts[0]) agreed(next.bytes, "yaml");
      }
    },
  );
  expect(appended).toBeGreaterThan(rounds(400));
});

test.runIf(isPosix)(
  "reading, activating and running write nothing, and the caches and logs can go at any time",
  async () => {
    const user = world(undefined, RELAXED);
    const ai = await user.connectInProcess();
    const { items } = await ai.ok("list_elements", { pageSize: 100 });
    const before = snapshot(user.portfolio);
    for (const [type, operation, more] of [
      ["persona", "get_element"],
      ["memory", "activate_element"],
      ["ensemble", "activate_element"],
      ["agent", "execute_agent", { element_name: "change-reviewer" }],
    ]) {
      const { element_name } = items.find((item) => item.type === type);
      for (const folder of ["cache", "logs"])
        rmSync(join(user.home, ".troupe", folder), { recursive: true, force: true });
      await ai.ok(operation, { element_name, ...(more ?? { element_type: type }) });
    }
    for (const client of [ai, await user.connectInProcess()])
      expect((await client.ok("search_elements", { query: "debug" })).items).not.toEqual([]);
    expect(snapshot(user.portfolio)).toEqual(before);
  },
);
