import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { Sqlite } from "../../../src/storage/sqlite.ts";
import { inProcess } from "../../support/in-process.ts";
import { hasTerminal, RELAXED, withPolicy, world } from "../../support/world.ts";

const memory = (name, entries, keys = {}) => ({
  [`memories/${name}.yaml`]: `${Object.entries({ name, ...keys, entries })
    .map(([key, value]) => `${key}: ${JSON.stringify(value)}`)
    .join("\n")}\n`,
});
const open = async (files) => {
  const user = world(files, RELAXED);
  const ai = await user.connectInProcess();
  const ask = async (query, more) => (await ai.ok("recall", { query, ...more })).items.map(({ content }) => content);
  return { user, ai, ask };
};

test("a plain question ranks entries of several memories, shaped as find_entries gives them", async () => {
  const { ai, ask } = await open({
    ...memory("work", ["Releases go out on Tuesdays.", "The staging database is Postgres.", "会议在星期三"]),
    ...memory("home", [{ id: "cat", content: "Released the cat at noon.", tags: ["pets"] }]),
  });
  expect(await ask("On which day do we release? Isn't it a Tuesday?")).toEqual([
    "Releases go out on Tuesdays.",
    "Released the cat at noon.",
  ]);
  expect(await ask("releasing", { limit: 1 })).toHaveLength(1);
  expect([await ask("会议是什么时候"), await ask("议")]).toEqual([["会议在星期三"], ["会议在星期三"]]);
  expect((await ai.ok("recall", { query: "any pet?" })).items).toEqual(
    (await ai.ok("find_entries", { query: "cat" })).items,
  );
  expect(await ai.ok("recall", { query: 'zebra" OR * NEAR(' })).toMatchObject({ items: [], hint: expect.any(String) });
  expect((await ai.ok("find_entries", { query: "when release" })).hint).toContain("recall");
  expect((await ai.refused("NOT_FOUND", "forget_entries", { element_name: "work", query: "when" })).hint).toContain(
    "recall",
  );
});

test("an entry borrows words from its neighbours in time, and an answer from its question", async () => {
  const at = (day, content) => ({ id: content, timestamp: `2026-01-0${day}T10:00:00Z`, content });
  const { ask } = await open(
    memory("talk", [
      at(1, "We toured Lisbon."),
      at(1, "The hotel was loud."),
      at(2, "The hotel was cheap."),
      at(3, "Which editor?"),
      at(3, "Helix."),
      at(3, "Lunch now."),
    ]),
  );
  expect((await ask("hotel in Lisbon")).slice(1)).toEqual(["The hotel was loud.", "The hotel was cheap."]);
  expect(await ask("editor")).toEqual(["Which editor?", "Helix."]);
});

test("withheld entries, unsearchable memories and other projects stay out, also after an edit or as time passes", async () => {
  const soon = new Date(Date.now() + 3_600_000).toISOString();
  const { user, ask } = await open({
    ...memory("notes", [
      "gate open",
      { content: "gate brief", expiresAt: soon },
      { content: "gate code", privacyLevel: "sensitive" },
      { content: "gate bad", trustLevel: "quarantined" },
      { content: "gate old", expiresAt: "2001-01-01" },
    ]),
    ...memory("closed", ["gate closed"], { privacyLevel: "sensitive" }),
    ...memory("quiet", ["gate quiet"], { searchable: false }),
    ...memory("theirs", ["gate theirs"], { belongsTo: { project: "other", ids: { r1: "remote" } } }),
  });
  for (const query of ["gate", ""]) expect((await ask(query)).sort()).toEqual(["gate brief", "gate open"]);
  expect(await ask("gate", { all_projects: true })).toContain("gate theirs");
  const clock = vi.spyOn(Date, "now").mockReturnValue(Date.parse(soon) + 1);
  expect([await ask("gate"), await ask("")]).toEqual([["gate open"], ["gate open"]]);
  clock.mockRestore();
  user.write(memory("notes", [{ content: "gate open", privacyLevel: "sensitive" }, "gate new"]));
  expect(await ask("gate")).toEqual(["gate new"]);
});

test.each([
  [{ deny: ["get_element"] }, "DENIED"],
  [{ deny: ["find_entries"] }, "DENIED"],
  [{ confirm: ["find_entries"] }, "CONFIRMATION_REQUIRED"],
])("the rule %j covers recall, and the entries that addEntry would name", async (policy, code) => {
  const { ai } = await open({
    ...memory("notes", ["The gate is blue."]),
    "personas/guard.md": withPolicy("guard", policy),
  });
  await ai.activate("guard");
  await ai.refused(code, "recall", { query: "gate" });
  expect(await ai.ok("addEntry", { element_name: "notes", content: "The gate is blue." })).not.toHaveProperty(
    "similar",
  );
});

test("what is remembered about the person leaves out Troupe's manual", async () => {
  const { ai, ask } = await open();
  await ai.ok("addEntry", { content: "I write British English.", scope: "everywhere" });
  expect(await ask("What do you remember about me?")).toEqual(["I write British English."]);
  expect(await ask("What is a persona?")).toEqual([]);
  expect((await ai.ok("find_entries")).items).toHaveLength(1);
});

test("an append indexes that entry alone, and a correction is found by its new words only", async () => {
  const { troupe, call } = await inProcess(world(memory("notes", [{ id: "a", content: "first fact" }]), RELAXED));
  const ask = async (query) => (await call("recall", { query })).data.items.map(({ content }) => content);
  await ask("fact");
  const index = new Sqlite(join(troupe.services.portfolio.indexer.database.path));
  index.exec("UPDATE entries SET entry = replace(entry, 'first', 'untouched')");
  index.close();
  await call("addEntry", { element_name: "notes", content: "second fact" });
  expect(await ask("fact")).toEqual(["second fact", "untouched fact"]);
  await call("update_entry", { element_name: "notes", id: "a", content: "corrected fact" });
  expect([await ask("first"), await ask("corrected")]).toEqual([[], ["corrected fact"]]);
});

test("an entry that nearly repeats another is added, and the result names the other", async () => {
  const { ai, ask } = await open(
    memory("notes", [
      { id: "day", content: "Releases go out on Tuesdays." },
      { content: "Releases go out on Fridays.", privacyLevel: "sensitive" },
    ]),
  );
  expect((await ai.ok("addEntry", { content: "Our releases go out on Thursday" })).similar).toEqual([
    { element_name: "notes", id: "day", content: "Releases go out on Tuesdays." },
  ]);
  expect(await ai.ok("addEntry", { content: "Release notes are written by the reviewer." })).not.toHaveProperty(
    "similar",
  );
  expect(await ask("release")).toHaveLength(3);
});

test("what does not fit the budget is summed up by memory and tag", async () => {
  const entries = ["db", "db", "ci\n## x", "new"].map((tag, n) => ({
    content: `${n} ${"word ".repeat(3000)}`,
    tags: [tag],
  }));
  const { user, ai } = await open(memory("notes", entries, { autoLoad: true }));
  const summary = '3 entries, tagged "db" (2), "ci\\n## x" (1)';
  expect((await user.json(["context"])).text).toContain(`- notes: ${summary}`);
  expect(await ai.activate("notes")).toMatchObject({ left_out: summary, more: expect.stringContaining("recall") });
});

test("dates and times without a zone are the person's", async () => {
  const user = world(
    memory("notes", [
      { id: "evening", content: "a", timestamp: "2026-03-09T03:00:00Z" },
      { id: "typed", content: "b", timestamp: "2026-03-08" },
      { id: "next", content: "c", timestamp: "2026-03-09T07:30:00Z" },
    ]),
    { TZ: "America/Los_Angeles" },
  );
  const operations = [
    { since: "2026-03-08", until: "2026-03-08" },
    { since: "2026-03-08 19:00", until: "2026-03-08 21:00" },
    { since: "2026-03-09T04:00:00Z" },
  ].map((params) => ({ operation: "find_entries", params }));
  const { results } = await user.json(["call", "batch", JSON.stringify({ operations })]);
  expect(results.map(({ result }) => result.data.items.map(({ id }) => id))).toEqual([
    ["evening", "typed"],
    ["evening"],
    ["next"],
  ]);
});

test.runIf(hasTerminal)(
  "remember and recall work as commands, and only what is typed at a terminal is the person's",
  async () => {
    const user = world({});
    expect((await user.terminal(["remember", "Deploys", "need", "a", "tag", "--tag", "ops,ci"], "")).stdout).toContain(
      "Remembered for",
    );
    await user.cli(["remember", "-", "--everywhere"], { input: "Deploy on Mondays\n" });
    expect(
      (await user.json(["recall", "do", "deploys", "need", "tags?"])).items.map(({ content, by, tags, scope }) => [
        content,
        by,
        tags,
        scope,
      ]),
    ).toEqual([
      ["Deploys need a tag", "person", ["ops", "ci"], "project"],
      ["Deploy on Mondays", undefined, [], "everywhere"],
    ]);
  },
);
