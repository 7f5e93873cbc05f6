import { expect, test } from "vitest";
import { inProcess } from "../../support/in-process.ts";
import { md, withPolicy, world } from "../../support/world.ts";

const log = { element_name: "log" };
const TRUSTED = "{id: b, content: two, timestamp: 2026-01-02, trustLevel: trusted, tags: [x], own: kept}";
const YAML = `name: log\nentries:\n  - one\n  # Why it matters\n  - ${TRUSTED}\n  - {id: c, content: three}\n`;

async function forgetting(files, ids) {
  const user = world(files);
  const { call } = await inProcess(user, "console");
  const { backup_id } = (await call("forget_entries", { ...log, ids })).data;
  return { user, call, undo: { backup_id, ids } };
}

test("an undo with nothing in between gives the same bytes, and a second one changes nothing", async () => {
  const { user, call, undo } = await forgetting({ "memories/log.yaml": YAML }, ["b"]);
  for (const restored of [1, 0]) {
    expect((await call("undo_removal", undo)).data.restored).toBe(restored);
    expect(user.read("memories/log.yaml")).toBe(YAML);
  }
});

test("an entry comes back whole and in its place, past later additions, edits and removals", async () => {
  const { user, call, undo } = await forgetting({ "memories/log.yaml": YAML }, ["b"]);
  await call("addEntry", { ...log, content: "four" });
  await call("update_entry", { ...log, id: "c", content: "corrected" });
  await call("forget_entries", { ...log, query: "one" });
  await call("undo_removal", undo);
  expect(user.read("memories/log.yaml").match(/\b(one|two|three|corrected|four|kept)\b/g)).toEqual([
    "two",
    "kept",
    "corrected",
    "four",
  ]);
  expect((await call("find_entries", { ...log, ids: ["b"] })).data.items).toMatchObject([
    { trustLevel: "trusted", tags: ["x"] },
  ]);
});

test.each([
  ["another entry", md("name: log\nentries: [Newer]", "")],
  ["another body", md("name: log", "Newer")],
])("a forgotten Markdown body comes back beside %s", async (_what, later) => {
  const { user, call, undo } = await forgetting({ "memories/log.md": md("name: log", "Older") }, ["body"]);
  user.write({ "memories/log.md": later });
  await call("undo_removal", undo);
  const { items } = (await call("find_entries", log)).data;
  expect(items.map(({ content }) => content.trim()).sort()).toEqual(["Newer", "Older"]);
});

test("an undo is refused for an unknown version or entry, for an AI client, and by a rule against restoring", async () => {
  const guard = withPolicy("guard", { deny: ["restore_element"] });
  const { call, undo } = await forgetting({ "memories/log.yaml": YAML, "personas/guard.md": guard }, ["b"]);
  await call.fails("NOT_FOUND", "undo_removal", { ...undo, backup_id: "none" });
  await call.fails("NOT_FOUND", "undo_removal", { ...undo, ids: ["none"] });
  await call.fails("DENIED", "undo_removal", undo, { door: "mcp" });
  await call("activate_element", { element_name: "guard" });
  await call.fails("DENIED", "undo_removal", undo);
});
