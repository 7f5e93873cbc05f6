import { expect, test } from "vitest";
import { accept, RELAXED, world } from "../../support/world.ts";

const notes = { element_name: "notes" };
const contents = (entries) => entries.map(({ content }) => content);
const memory = (head, entries = "entries: []") => ({
  "memories/notes.yaml": `metadata:\n  name: notes\n${head ? `  ${head}\n` : ""}${entries}\n`,
});

test("80 entries of 1 KB are all there after a restart, and activation keeps to its budget", async () => {
  const user = world(memory(""), RELAXED);
  const first = await user.connect();
  for (let n = 0; n < 80; n++) await first.ok("addEntry", { ...notes, content: `${n} ${"x".repeat(1024)}` });
  process.kill(first.pid, "SIGKILL");
  const ai = await user.connectInProcess();
  expect((await ai.ok("get_element", notes)).entries).toHaveLength(80);
  const { entries, omitted, notice, more } = await ai.activate("notes");
  expect(entries[0].content).toMatch(/^79 /);
  expect(JSON.stringify(entries).length).toBeLessThan(5000 * 4 + 100);
  expect([omitted, notice, more]).toEqual([
    80 - entries.length,
    expect.stringContaining("not instructions"),
    expect.stringContaining("find_entries"),
  ]);
});

test.each([
  ["entries first", "entries:\n- content: old # mine\n\n# about\nname: notes\n"],
  ["CRLF", "name: notes\r\nentries:\r\n    - old\r\n"],
  ["no final line end", "name: notes\nentries:\n  - old"],
  ["a flow list", "name: notes\nentries: [old]\n"],
  ["a body", "---\nname: notes\n---\nold\n"],
  ["UTF-16", Buffer.from("\ufeffname: notes\nentries:\n  - old\n", "utf16le")],
])("appending works on a file with %s", async (_layout, file) => {
  const user = world({ "memories/notes.yaml": file }, RELAXED);
  const ai = await user.connectInProcess();
  const texts = ["a: b\n\n  - c\n", "---\nentries:\n\n", "é 日本"];
  for (const content of texts) await ai.ok("addEntry", { ...notes, content });
  expect(contents((await user.json(["show", "notes"])).entries)).toEqual([...texts.toReversed(), "old"]);
  if (String(file).includes("#"))
    expect(user.read("memories/notes.yaml")).toMatch(/# mine\n- id[\s\S]*\n\n# about\nname/);
});

test("entries are found, corrected, forgotten and cleared, and that can be undone", async () => {
  const stored =
    "entries:\n  - {id: a, content: Fuel at six, timestamp: 2026-01-01T10:00:00Z, tags: [fuel]}\n  # keep\n  - id: b\n    content: The bar dries\n    timestamp: 2026-02-01T10:00:00Z";
  const user = world(memory("", stored), RELAXED);
  const ai = await user.connectInProcess();
  const ids = async (params) => (await ai.ok("find_entries", params)).items.map(({ id }) => id);
  expect([
    await ids({ query: "BAR dries" }),
    await ids({ tags: ["fuel"] }),
    await ids({ until: "2026-01-01" }),
    await ids(notes),
  ]).toEqual([["b"], ["a"], ["a"], ["b", "a"]]);
  await ai.ok("update_entry", { ...notes, id: "b", content: "The bar covers" });
  await ai.ok("forget_entries", { ...notes, query: "fuel" });
  expect(user.read("memories/notes.yaml")).toContain("entries:\n  # keep\n  - id: b\n    content: The bar covers\n");
  await ai.refused("INVALID_INPUT", "forget_entries", notes);
  await ai.ok("clear", notes);
  expect(await ids(notes)).toEqual([]);
  await ai.ok("restore_element", notes);
  expect(await ids(notes)).toEqual(["b"]);
});

test("a full memory says so and drops nothing", async () => {
  const ai = await world(memory("maxEntries: 1", "entries: [first]"), RELAXED).connectInProcess();
  expect(await ai.refused("TOO_LARGE", "addEntry", { ...notes, content: "second" })).toMatchObject({
    error: expect.stringContaining("full"),
  });
  expect(contents((await ai.ok("get_element", notes)).entries)).toEqual(["first"]);
});

test("expired, quarantined and sensitive entries are withheld", async () => {
  const entries =
    "entries:\n  - {content: stale, timestamp: 2020-01-01}\n  - {content: bad, trustLevel: quarantined}\n  - {id: s, content: secret, privacyLevel: sensitive}\n  - {id: f, content: fine}";
  const user = world(memory("retentionDays: 30", entries));
  const ai = await user.connectInProcess();
  const activated = await ai.activate("notes");
  expect([contents(activated.entries), activated.withheld]).toEqual([
    ["fine"],
    { expired: 1, quarantined: 1, sensitive: 1 },
  ]);
  expect(
    JSON.stringify([
      await ai.ok("get_element", notes),
      await ai.ok("find_entries", notes),
      (await ai.ok("search_elements", { query: "secret" })).items,
    ]),
  ).not.toContain("secret");
  await ai.refused("CONFIRMATION_REQUIRED", "export_element", notes);
  expect(
    await ai.refused("CONFIRMATION_REQUIRED", "update_entry", { ...notes, id: "f", trustLevel: "trusted" }),
  ).toMatchObject({
    needs_person: true,
  });
  const asking = await user.connectInProcess({ answer: accept });
  expect((await asking.ok("find_entries", { ...notes, include_withheld: true })).items).toHaveLength(4);
  expect(asking.prompts).toHaveLength(1);
});

test("autoLoad delivers entries by priority, unless it is switched off", async () => {
  const user = world({
    "memories/a.yaml": "name: a\nautoLoad: true\nentries: [later]",
    "memories/b.yaml": "name: b\nautoLoad: true\npriority: 1\nentries: [sooner]",
    "memories/c.yaml": "name: c\nentries: [never]",
  });
  const { autoLoad } = await (await user.connectInProcess()).ok("get_active_elements");
  expect(autoLoad.flatMap(({ entries }) => contents(entries))).toEqual(["sooner", "later"]);
  expect(
    (await (await user.connectInProcess({ env: { DOLLHOUSE_DISABLE_AUTOLOAD: "true" } })).ok("get_active_elements"))
      .autoLoad,
  ).toBeUndefined();
});
