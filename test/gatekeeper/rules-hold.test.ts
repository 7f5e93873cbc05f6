import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { inProcess } from "../support/in-process.ts";
import { md, withPolicy, world, writeFiles } from "../support/world.ts";
import { withRelay } from "./relay.ts";

const ASKS = "CONFIRMATION_REQUIRED";
const a = { element_name: "a" };
const guard = { element_name: "guard" };
const allowEdits = { allow: ["edit_element"] };

/** A guard with this policy, and whatever the person has activated. */
async function guarded(policy, files = {}, active = ["guard"]) {
  const user = world({ "personas/guard.md": withPolicy("guard", policy), "skills/a.md": md("name: a"), ...files });
  const ai = await inProcess(user);
  for (const element_name of active) await ai.asPerson("activate_element", { element_name });
  return { user, ...ai };
}

describe("the person is needed to", () => {
  test.each([
    ["deactivate anything, where that is denied", { deny: ["deactivate_element"] }, {}, ["a"], "deactivate_element", a],
    ["add an allow to an active element", {}, {}, [], "edit_element", { ...guard, input: { gatekeeper: allowEdits } }],
    [
      "activate a copy of an allow that was agreed to",
      allowEdits,
      { "personas/copy.md": withPolicy("copy", allowEdits) },
      [],
      "activate_element",
      { element_name: "copy" },
    ],
    [
      "deactivate an agent whose tools close an endpoint",
      {},
      { "agents/reader.md": md("name: reader\ntools: {denied: [mcp_aql_delete]}") },
      ["reader"],
      "deactivate_element",
      { element_name: "reader" },
    ],
  ])("%s", async (_title, policy, files, active, operation, params) => {
    const ai = await guarded(policy, files, ["guard", ...active]);
    expect(await withRelay(ai, operation, params)).toBe("needs the person");
  });

  test("take up an allow that was added in an editor", async () => {
    const ai = await guarded({});
    ai.user.write({ "personas/guard.md": withPolicy("guard", allowEdits) });
    expect(await withRelay(ai, "activate_element", guard)).toBe("needs the person");
  });

  test("deactivate a guard that would stay only as long as a run", async () => {
    const ai = await guarded(
      { deny: ["clear"] },
      { "agents/runner.md": md("name: runner\nactivates: {personas: [guard]}") },
    );
    await ai.asPerson("execute_agent", { element_name: "runner", parameters: { objective: "x" } });
    expect(await withRelay(ai, "deactivate_element", guard)).toBe("needs the person");
  });
});

test.each([
  ["its file is gone", (user) => rmSync(join(user.portfolio, "personas/guard.md"))],
  ["its ensemble breaks", (user) => user.write({ "ensembles/team.md": md("name: team\nelements: [") })],
])("a member's rule holds when %s", async (_title, damage) => {
  const team = { "ensembles/team.md": md("name: team\nelements: [{name: guard, type: persona}]") };
  const { user, troupe, call } = await guarded({ deny: ["delete_element"] }, team, ["team"]);
  damage(user);
  troupe.services.portfolio.indexer.recheck();
  await call.fails("DENIED", "delete_element", a);
});

test("a guard that the person deletes is lifted in other workspaces too", async () => {
  const { user, call } = await guarded({ deny: ["get_element"] });
  const other = await inProcess({ ...user, env: { ...user.env, TROUPE_WORKSPACE: "other" } });
  await other.asPerson("delete_element", guard);
  await call("get_element", a);
});

test("a closed type is not written by a call that names no type", async () => {
  const { call } = await guarded({ scopeRestrictions: { blockedTypes: ["template"] } });
  await call.fails("DENIED", "add_starters");
});

test.each([
  ["a rule asks about get_element", { confirm: ["get_element"] }, "activate_element", {}],
  ["the token cannot read", {}, "execute_agent", { door: "console", endpoints: ["execute"] }],
])("a memory's entries are withheld where %s", async (_title, policy, operation, as) => {
  const { call } = await guarded(policy, {
    "memories/notes.yaml": "name: notes\nentries: [hunter2]\n",
    "agents/runner.md": md("name: runner\nactivates: {memories: [notes]}"),
  });
  const params =
    operation === "execute_agent"
      ? { element_name: "runner", parameters: { objective: "x" } }
      : { element_name: "notes" };
  const shown = JSON.stringify(await call(operation, params, as));
  expect(shown).toContain("withheld");
  expect(shown).not.toContain("hunter2");
});

test("an AI cannot call an operation that is for people", async () => {
  const { call, asPerson } = await guarded({});
  await call.fails("DENIED", "read_source", a);
  await asPerson("read_source", a);
});

test.each([
  ["a client that can ask the person", "private/app.md", { canAsk: true }],
  ["a remote user", "app.md", { canUseHost: false }],
])("%s cannot import a path that is closed to it", async (_title, path, as) => {
  const { user, call } = await guarded({ externalRestrictions: { denyPatterns: ["Read:private/*"] } });
  writeFiles(user.project, { [path]: md("name: app\ndescription: x") });
  await call.fails("DENIED", "import_persona", { source: join(user.project, path) }, as);
});

describe("an import that replaces a skill's file with a folder", () => {
  const question = async (policy, head) => {
    const { user, call } = await guarded(policy, { "skills/a.md": md(head) });
    writeFiles(user.project, { "a/SKILL.md": md("name: a\ndescription: x"), "a/references/more.md": "More" });
    return call.fails(ASKS, "import_elements", { path: "a", overwrite: true }, { door: "cli" });
  };

  test("asks whatever allows it, since it deletes", async () => {
    expect((await question({ allow: ["import_elements"] }, "name: a")).reasons).toEqual([
      expect.stringContaining("asks each time"),
    ]);
  });

  test("needs the person if local_only goes with the file", async () => {
    expect((await question({}, "name: a\nlocal_only: true")).needs_person).toBe(true);
  });
});

describe("the client's own tools", () => {
  const tools = (externalRestrictions) => ({ externalRestrictions });
  const prompt = async ({ call }, tool_name, input) => (await call("permission_prompt", { tool_name, input })).data;

  test("a yes lasts only if each element that asks says so", async () => {
    const asking = { confirmPatterns: ["Bash:make*"] };
    const lasting = withPolicy("lasting", tools({ ...asking, approvalPolicy: { defaultScope: "tool_session" } }));
    const ai = await guarded(tools(asking), { "personas/lasting.md": lasting }, ["guard", "lasting"]);
    const make = () => prompt(ai, "Bash", { command: "make" });
    await ai.call("approve_cli_permission", { request_id: (await make()).approvalRequest.requestId });
    expect([(await make()).behavior, (await make()).behavior]).toEqual(["allow", "deny"]);
  });

  test("a batch does not pass a rule by naming a way out", async () => {
    const ai = await guarded(tools({ denyPatterns: ["mcp__troupe__*"] }));
    const behavior = async (input) => (await prompt(ai, "mcp__troupe__mcp_aql", input)).behavior;
    expect(await behavior({ operation: "introspect" })).toBe("allow");
    expect(await behavior({ operation: "introspect", operations: [{ operation: "clear" }] })).toBe("deny");
  });
});
