import { expect, test } from "vitest";
import { Quotations } from "../../../src/features/memories/quotations.ts";
import { recordRefusal } from "../../../src/workspace/refusals.ts";
import { inProcess } from "../../support/in-process.ts";
import { accept, RELAXED, snapshot, world, writeFiles } from "../../support/world.ts";

const notes = { element_name: "notes" };
const FILES = { "memories/notes.yaml": "name: notes\nentries:\n  - id: bar\n    content: The bar dries.\n" };
const holders = (user, pattern) =>
  Object.entries(snapshot(user.home)).flatMap(([path, bytes]) => (pattern.test(bytes) ? path : []));

test("a purge leaves no byte of an entry under the home or the portfolio, and the rest of history stays", async () => {
  const user = world(FILES);
  const ai = await user.connectInProcess({ answer: accept });
  const { troupe, call } = await inProcess(user);
  const first = `The "qzxfirst" code\nis by the door, password: abc, ${"and so on ".repeat(60)}qzxtail`;
  const params = { ...notes, content: first, tags: ["qzxtag"] };
  const { id } = (await ai.tool("mcp_aql_create", { operation: "addEntry", params, idempotency_key: "k" })).data;
  await ai.ok("addEntry", { ...notes, content: "Fuel is at the north quay." });
  await ai.ok("search_elements", { query: "door" });
  await ai.ok("update_entry", { ...notes, id, content: "It is qzxsecond now" });
  await ai.ok("recall", { query: "qzxsecond" });
  await ai.ok("search_elements", { query: "door" });
  await call.fails("CONFIRMATION_REQUIRED", "forget_entries", { ...notes, query: "qzxsec" });
  await call.fails("NOT_FOUND", "get_element", { element_name: "It is qzxsecond now" });
  await recordRefusal(troupe.workspace, {
    digest: "d",
    tool: "Bash",
    summary: "echo",
    preview: JSON.stringify(first),
    reason: "",
  });
  troupe.services.activity.read("");
  const file = user.read("memories/notes.yaml");
  user.write({
    "memories/notes.yaml.conflict-0123abcd": file,
    ".backups/memories/2026-01-01/notes.backup-2026-01-01T00-00-00-000Z.yaml": `${file}\n\t{[broken`,
  });
  expect(holders(user, /qzx/).join()).toMatch(/cache\/index.*activity\.db.*state\.db.*history/);

  expect(await ai.ok("forget_entries", { ...notes, query: "qzxsecond", purge: true })).toEqual({
    ...notes,
    removed: 1,
    totalEntries: 2,
    purged: true,
  });
  expect(ai.prompts.at(-1).split("\n")[0]).toMatch(/keeping no copy.*sync remote may have one/);
  expect(holders(user, /qzx/)).toEqual([]);

  expect((await call("recall", { query: "fuel" })).data.items).toHaveLength(1);
  expect((await troupe.workspace.audit.recent(50, true)).map(({ params }) => params?.content)).toEqual(
    expect.arrayContaining(["[purged]", "Fuel is at the north quay."]),
  );
  expect(holders(user, /north quay/).join()).toMatch(/history.*conflict/);
  await ai.tool("mcp_aql_create", { operation: "addEntry", params, idempotency_key: "k" });
  expect(holders(user, /qzx/)).toEqual([]);
});

test("plain forgetting says that it keeps a copy, which a later purge destroys", async () => {
  const user = world(FILES);
  const ai = await user.connectInProcess({ answer: accept });
  const { id } = await ai.ok("addEntry", { ...notes, content: "qzxgone" });
  await ai.ok("forget_entries", { ...notes, ids: [id] });
  expect(ai.prompts.at(-1)).toContain("keeping a copy");
  expect(await ai.ok("forget_entries", { ...notes, ids: [id], purge: true })).toMatchObject({
    removed: 0,
    purged: true,
  });
  expect(holders(user, /qzx/)).toEqual([]);
  await ai.refused("NOT_FOUND", "forget_entries", { ...notes, ids: [id], purge: true });
});

test("a purge names the copies that it leaves, and cannot be used to guess a sensitive entry", async () => {
  const user = world(
    { ...FILES, "memories/more.yaml": "name: more\nentries:\n  - {id: twin, content: The bar dries.}\n" },
    RELAXED,
  );
  writeFiles(user.home, { ".troupe/sync/mirror.git/HEAD": "" });
  const ai = await user.connectInProcess();
  const { id } = await ai.ok("addEntry", { ...notes, content: "The code is 4711." });
  await ai.ok("update_entry", { ...notes, id, privacyLevel: "sensitive" });
  await ai.refused("NOT_FOUND", "forget_entries", { ...notes, query: "4711", purge: true });
  expect((await ai.ok("forget_entries", { ...notes, ids: ["bar"], purge: true })).warnings).toEqual([
    expect.stringMatching(/"more".*twin/),
    expect.stringContaining("mirror"),
  ]);
});

test.each([
  ["folded", "one two three four five six seven", "+  one two three\n+  four five six seven", true],
  ["escaped", 'say "hi"\nthere', JSON.stringify('say "hi"\nthere'), true],
  ["redacted", "db password: hunter2 ok", "db password: [redacted] ok", true],
  ["one long word, cut", `key ${"a1".repeat(300)} end`, `- key ${"a1".repeat(90)}`, true],
  ["unspaced and cut", "门口的密码是四七一一请勿外传", "说门口的密码是四…", true],
  ["without words", "#!?", "- #!?", true],
  ["only alike", "one two three four five six seven", "one two three, and more", false],
])("a quotation that is %s is told from other text", (_how, text, record, expected) => {
  expect(new Quotations([text]).areIn(record)).toBe(expected);
});
