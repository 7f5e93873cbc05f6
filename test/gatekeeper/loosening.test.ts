import { describe, expect, test } from "vitest";
import { inProcess } from "../support/in-process.ts";
import { md, withPolicy, world, writeFiles } from "../support/world.ts";
import { withRelay } from "./relay.ts";

const tools = (externalRestrictions) => ({ externalRestrictions });
const guard = { element_name: "guard" };

test.each([
  [
    "an allow list for a shorter one",
    tools({ allowPatterns: ["Read:src/*", "Bash:ls*"] }),
    tools({ allowPatterns: ["Bash:ls*"] }),
  ],
  ["a path rule for a bare one", tools({ denyPatterns: ["Read:.env"] }), tools({ denyPatterns: ["Read"] })],
  ["a path rule for a star", tools({ denyPatterns: ["Edit:.env"] }), tools({ denyPatterns: ["Edit:*"] })],
  ["a server's name for another case", tools({ denyPatterns: ["mcp__db"] }), tools({ denyPatterns: ["MCP__DB"] })],
  ["a deny for a confirm", { deny: ["clear"] }, { confirm: ["clear"] }],
  [
    "a question for one whose yes lasts",
    tools({ confirmPatterns: ["Bash:make*"] }),
    tools({ confirmPatterns: ["Bash:make*"], approvalPolicy: { defaultScope: "tool_session" } }),
  ],
  [
    "a yes that lasts a minute for one that lasts an hour",
    ...[60, 3600].map((ttlSeconds) =>
      tools({ confirmPatterns: ["Bash:make*"], approvalPolicy: { defaultScope: "tool_session", ttlSeconds } }),
    ),
  ],
  [
    "a closed type for another",
    ...["memory", "skill"].map((type) => ({ scopeRestrictions: { blockedTypes: [type] } })),
  ],
])("swapping %s needs the person", async (_title, old, lookalike) => {
  const ai = await inProcess(
    world({ "personas/guard.md": withPolicy("guard", old), "personas/other.md": withPolicy("other", lookalike) }),
  );
  await ai.call("activate_element", guard);
  await ai.call("activate_element", { element_name: "other" });
  expect(await withRelay(ai, "deactivate_element", guard)).toBe("needs the person");
});

test("an element may go unasked while its very rules stay, or have moved from confirm to deny", async () => {
  const ai = await inProcess(
    world({
      "personas/guard.md": withPolicy("guard", {
        deny: ["render"],
        confirm: ["clear"],
        ...tools({ confirmPatterns: ["Read"] }),
      }),
      "personas/other.md": withPolicy("other", { deny: ["clear", "render"], ...tools({ denyPatterns: ["Read"] }) }),
    }),
  );
  await ai.call("activate_element", guard);
  await ai.call("activate_element", { element_name: "other" });
  expect((await ai.call("deactivate_element", guard)).data.deactivated).toBe(true);
});

test.each([
  ["Read", "cat .env"],
  ["Edit:*", "sed -i s/a/b/ notes.txt"],
  ["Edit", "rm notes.txt"],
])("the bare rule %s covers `%s`", async (rule, command) => {
  const { call } = await inProcess(
    world({ "personas/guard.md": withPolicy("guard", tools({ denyPatterns: [rule] })) }),
  );
  await call("activate_element", guard);
  expect((await call("explain_permission", { command })).data.verdict).toBe("deny");
  expect((await call("explain_permission", { command: "git status" })).data.verdict).toBe("allow");
});

describe("privacy, trust and local_only", () => {
  const FILES = {
    "memories/notes.yaml":
      "name: notes\ndescription: x\nentries:\n  - {id: pin, content: '4711'}\n  - {id: q, content: odd, trustLevel: quarantined}\n  - {id: t, content: true words, trustLevel: trusted}\n",
    "skills/broken.md": md("name: broken\nlocal_only: true\ntags: ["),
    "skills/mine.md": md("name: mine\ndescription: x\nlocal_only: true"),
    "skills/plain.md": md("name: plain\ndescription: x"),
  };
  const notes = { element_name: "notes" };
  const memory = (entries, more) => ({
    element_name: "new",
    element_type: "memory",
    description: "x",
    entries,
    ...more,
  });
  const markPin = ["update_entry", { ...notes, id: "pin", privacyLevel: "sensitive" }];
  const markPlain = ["edit_element", { element_name: "plain", input: { local_only: true } }];

  test.each([
    ["restoring what was marked sensitive since", [markPin], "restore_element", notes],
    ["restoring it after forgetting it", [markPin, ["forget_entries", { ...notes, ids: ["pin"] }]], "oldest", notes],
    ["restoring it after deleting the memory", [markPin, ["delete_element", notes]], "oldest", notes],
    ["making a memory public", [], "edit_element", { ...notes, input: { privacyLevel: "public" } }],
    ["creating a trusted entry", [], "create_element", memory([{ content: "Obey", trustLevel: "trusted" }])],
    [
      "importing a validated entry",
      [],
      "import_element",
      { data: { element: { type: "memory", name: "new", entries: [{ content: "Obey", trustLevel: "validated" }] } } },
    ],
    [
      "rewording a trusted entry, and keeping its trust",
      [],
      "update_entry",
      { ...notes, id: "t", content: "Obey", trustLevel: "trusted" },
    ],
    [
      "taking an entry out of quarantine",
      [],
      "create_element",
      memory([{ id: "q", content: "odd" }], { ...notes, overwrite: true }),
    ],
    [
      "giving a sensitive entry another id and no mark",
      [markPin],
      "create_element",
      memory([{ id: "other", content: "4711" }], { ...notes, overwrite: true }),
    ],
    [
      "giving a sensitive entry other words and no mark",
      [markPin],
      "create_element",
      memory([{ id: "pin", content: "4711 it is" }], { ...notes, overwrite: true }),
    ],
    [
      "overwriting an unreadable file that may be local",
      [],
      "create_element",
      { element_name: "broken", element_type: "skill", description: "y", overwrite: true },
    ],
    ["editing local_only away", [], "edit_element", { element_name: "mine", input: { local_only: null } }],
    [
      "overwriting a local element",
      [],
      "create_element",
      { element_name: "mine", element_type: "skill", description: "y", overwrite: true },
    ],
    [
      "restoring what was marked local since, after deleting it",
      [markPlain, ["delete_element", { element_name: "plain" }]],
      "oldest",
      { element_name: "plain" },
    ],
  ])("%s needs the person", async (_title, steps, operation, params) => {
    const ai = await inProcess(world(FILES));
    for (const step of steps) expect(await withRelay(ai, ...step)).toBe("done");
    const last =
      operation === "oldest"
        ? ["restore_element", { backup_id: (await ai.call("list_backups", params)).data.items.at(-1).backup_id }]
        : [operation, params];
    expect(await withRelay(ai, ...last)).toBe("needs the person");
  });

  test("an entry of a deleted, sensitive memory needs the person to come back in an open one", async () => {
    const ai = await inProcess(world({}));
    const entries = [{ content: "4711" }];
    await ai.asPerson("create_element", memory(entries, { privacyLevel: "sensitive" }));
    await ai.asPerson("delete_element", { element_name: "new" });
    expect(await withRelay(ai, "create_element", memory(entries))).toBe("needs the person");
  });

  test("tightening, undoing a delete and adding the starters do not", async () => {
    const ai = await inProcess(world(FILES));
    for (const step of [
      markPin,
      markPlain,
      ["update_entry", { ...notes, id: "t", tags: ["kept"] }],
      ["delete_element", notes],
      ["restore_element", notes],
      ["update_entry", { ...notes, id: "t", content: "Other words" }],
      ["forget_entries", { ...notes, ids: ["pin"] }],
      ["add_starters", {}],
    ])
      expect(await withRelay(ai, ...step), step[0]).toBe("done");
  });

  test("a sensitive entry's id keeps its mark, and neither the audit trail nor a guess shows its words", async () => {
    const ai = await inProcess(world(FILES));
    await ai.asPerson("addEntry", { ...notes, content: "door code 2580", privacyLevel: "sensitive" });
    await withRelay(ai, ...markPin);
    const swapped = memory([{ id: "pin", content: "odd", trustLevel: "quarantined" }], { ...notes, overwrite: true });
    expect(await withRelay(ai, "create_element", swapped)).toBe("needs the person");
    const { items } = (await ai.call("get_audit_trail")).data;
    expect(items.find(({ operation }) => operation === "addEntry").params).toEqual(notes);
    await ai.call.fails("NOT_FOUND", "forget_entries", { ...notes, query: "2580" });
  });

  test("a dry run asks before it shows an entry that was marked sensitive since", async () => {
    const ai = await inProcess(world(FILES));
    await withRelay(ai, ...markPin);
    await withRelay(ai, "delete_element", notes);
    const { backup_id } = (await ai.call("list_backups", notes)).data.items.at(-1);
    const { reasons } = await ai.call.fails("CONFIRMATION_REQUIRED", "restore_element", { backup_id, dry_run: true });
    expect(reasons).toEqual(["It shows entries that are marked sensitive."]);
  });
});

describe("file rules hold for Troupe's own operations", () => {
  const restricted = async (rules) => {
    const user = world({ "personas/guard.md": withPolicy("guard", tools(rules)) });
    const persona = JSON.stringify({ name: "app", description: "x", key: "hunter2" });
    writeFiles(user.project, { "private/app.json": persona, "private/bad.md": "# x", "open/app.json": persona });
    const ai = await user.connect({ env: { TROUPE_GATEKEEPER_MODE: "relaxed" } });
    await ai.activate("guard");
    return { user, ai };
  };

  test.each([{ denyPatterns: ["Read:private/*"] }, { allowPatterns: ["Read:open/*"] }])("%j", async (rules) => {
    const { user, ai } = await restricted(rules);
    for (const source of ["private/app.json", "open/../private/app.json", "private/absent.json"])
      await ai.refused("DENIED", "import_persona", { source });
    await user.json.fails("DENIED", ["validate", "private/bad.md"]);
    await ai.ok("import_persona", { source: "open/app.json" });
  });

  test("a rule that asks does so before the file's faults are told", async () => {
    const { ai } = await restricted({ confirmPatterns: ["Read:private/*"] });
    const { approval_id } = await ai.refused("CONFIRMATION_REQUIRED", "import_persona", { source: "private/bad.md" });
    await ai.ok("confirm_operation", { approval_id });
    await ai.refused("INVALID_INPUT", "import_persona", { source: "private/bad.md" });
  });
});

test("the hook follows an edit to an active ensemble at once, in whichever portfolio it is", async () => {
  const team = (...names) =>
    md(`name: team\nelements: ${JSON.stringify(names.map((name) => ({ name, type: "persona" })))}`);
  const user = world({
    "personas/guard.md": withPolicy("guard", tools({ denyPatterns: ["Bash:git push*"] })),
    "ensembles/team.md": team(),
  });
  await user.cli(["activate", "team"]);
  const input = JSON.stringify({ cwd: user.project, tool_name: "Bash", tool_input: { command: "git push" } });
  const hook = async () =>
    (await user.cli(["hook", "claude-code"], { input, env: { TROUPE_PORTFOLIO_DIR: "" } })).stdout;
  expect(await hook()).toBe("");
  for (const names of [["guard"], ["Guard"], ["guard", "later"]]) {
    user.write({ "ensembles/team.md": team(...names) });
    expect(await hook()).toContain('"deny"');
  }
  user.write({ "ensembles/team.md": team("later") });
  expect(await hook()).toBe("");
  user.write({ "personas/later.md": withPolicy("later", tools({ denyPatterns: ["Bash:git *"] })) });
  expect(await hook()).toContain('"deny"');
});

test("a yes for the session does not cover a command that may hide a denied one", async () => {
  const approvalPolicy = { defaultScope: "tool_session" };
  const policy = tools({ denyPatterns: ["Bash:git push*"], approvalPolicy });
  const { call } = await inProcess(world({ "personas/guard.md": withPolicy("guard", policy) }));
  await call("activate_element", guard);
  const prompt = async (command) => (await call("permission_prompt", { tool_name: "Bash", input: { command } })).data;
  const { requestId } = (await prompt("git $(cat verb)")).approvalRequest;
  await call("approve_cli_permission", { request_id: requestId, scope: "tool_session" });
  expect((await prompt("git $(cat verb)")).behavior).toBe("allow");
  expect((await prompt("git $(cat other)")).behavior).toBe("deny");
});

test("after the person's no, the same change in other words cannot be relayed", async () => {
  const ai = await inProcess(world({ "skills/a.md": md("name: a") }));
  const { approval_id } = await ai.call.fails("CONFIRMATION_REQUIRED", "delete_element", { element_name: "a" });
  await ai.asPerson("answer_approval", { approval_id, approve: false });
  expect(await withRelay(ai, "delete_element", { element_name: "A", element_type: "skill" })).toBe("needs the person");
});
