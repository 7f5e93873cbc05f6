import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { rawClient } from "../support/raw-client.ts";
import { accept, hasTerminal, md, withPolicy, world } from "../support/world.ts";

const FILES = {
  "personas/guard.md": withPolicy("guard", { deny: ["delete_*"] }),
  "personas/careful.md": withPolicy("careful", { confirm: ["edit_element"] }),
  "personas/easy.md": withPolicy("easy", { allow: ["edit_element"] }),
  "ensembles/team.md": md("name: team\nelements:\n  - {name: guard, type: persona}"),
  "skills/a.md": md("name: a\ndescription: old"),
  "skills/b.md": md("name: b"),
};
const a = { element_name: "a" };
const guard = { element_name: "guard" };
const editA = { ...a, input: { description: "new" } };
const skill = (element_name) => ({ element_name, element_type: "skill", description: "x" });

describe("relayed approval", () => {
  test("is for one exact call, once, and never in advance", async () => {
    const user = world(FILES);
    const ai = await user.connectInProcess();
    await ai.refused("NOT_FOUND", "confirm_operation", { operation: "delete_element" });
    const { code, approval_id } = await ai.refused("CONFIRMATION_REQUIRED", "delete_element", a);
    expect(code).toBe("CONFIRMATION_REQUIRED");
    await ai.ok("confirm_operation", { approval_id });
    await ai.refused("CONFIRMATION_REQUIRED", "delete_element", { element_name: "b" });
    await (await user.connectInProcess({ env: { TROUPE_WORKSPACE: "other" } })).refused(
      "CONFIRMATION_REQUIRED",
      "delete_element",
      a,
    );
    await ai.ok("delete_element", a);
    user.write(FILES);
    await ai.refused("CONFIRMATION_REQUIRED", "delete_element", a);
    await ai.refused("NOT_FOUND", "confirm_operation", { approval_id });
  });

  test("is spent by only one of several processes", async () => {
    const user = world(FILES);
    const clients = await Promise.all([1, 2, 3].map(() => user.connect()));
    await clients[0].ok("confirm_operation", {
      approval_id: (await clients[0].refused("CONFIRMATION_REQUIRED", "edit_element", editA)).approval_id,
    });
    await clients[0].ok("get_element", a);
    const results = await Promise.all(clients.map((ai) => ai.call.either("edit_element", editA)));
    expect(results.filter(({ success }) => success)).toHaveLength(1);
  });

  test("expires, and never overrides a deny", async () => {
    const user = world(FILES);
    const ai = await user.connectInProcess();
    await ai.refused("CONFIRMATION_REQUIRED", "delete_element", a);
    await ai.ok("confirm_operation", { operation: "delete_element" });
    await ai.activate("guard");
    expect(await ai.refused("DENIED", "delete_element", a)).toMatchObject({
      error: expect.stringMatching(/^\[Gatekeeper\].*"guard"/),
    });
    user.configure("gatekeeper: {approval_seconds: 1}");
    const { approval_id } = await ai.refused("CONFIRMATION_REQUIRED", "edit_element", editA);
    await new Promise((resolve) => setTimeout(resolve, 1100));
    await ai.refused("NOT_FOUND", "confirm_operation", { approval_id });
  });

  test("troupe deny is final", async () => {
    const user = world(FILES);
    const ai = await user.connectInProcess();
    const { approval_id } = await ai.refused("CONFIRMATION_REQUIRED", "delete_element", a);
    expect((await user.cli(["deny", approval_id])).status).toBe(0);
    await ai.refused("NOT_FOUND", "confirm_operation", { approval_id });
    await ai.refused("DECLINED", "delete_element", a);
  });
});

test.each([
  ["standard", { default: "relayed", rule: "relayed", loosening: "person" }],
  ["strict", { default: "person", rule: "person", loosening: "person" }],
  ["relaxed", { default: "nobody", rule: "relayed", loosening: "relayed" }],
])("who approves in %s mode", async (mode, expected) => {
  const ai = await world(FILES, { TROUPE_GATEKEEPER_MODE: mode }).connectInProcess();
  const who = async (operation, params) => {
    const { success, code, approval_id } = await ai.call.either(operation, params);
    if (success) return "nobody";
    expect(code).toBe("CONFIRMATION_REQUIRED");
    if ((await ai.call.either("confirm_operation", { approval_id })).code === "DENIED") {
      await ai.refused("CONFIRMATION_REQUIRED", operation, params);
      return "person";
    }
    await ai.ok(operation, params);
    return "relayed";
  };
  await ai.activate("careful");
  const found = {
    default: await who("delete_element", { element_name: "b" }),
    rule: await who("edit_element", editA),
    loosening: await who("deactivate_element", { element_name: "careful" }),
  };
  expect(found).toEqual(expected);
});

describe.each([[false], [true]])("elicitation, modern: %s", (modern) => {
  test("one decision lets the call go on; create asks once, an edit shows its change", async () => {
    const ai = await world(FILES).connectInProcess({ modern, answer: accept });
    await ai.ok("create_element", skill("c"));
    await ai.ok("create_element", skill("d"));
    await ai.ok("edit_element", editA);
    await ai.ok("create_element", { ...skill("d"), description: "y", overwrite: true });
    expect(ai.prompts).toEqual([
      expect.stringContaining('Create the skill "c"'),
      expect.stringMatching(/-description: old\n\+description: new/),
      expect.stringContaining("Replace"),
    ]);
  });

  test("a no ends the call; a cancel leaves it waiting, and confirm_operation asks the person", async () => {
    const user = world(FILES);
    const actions = ["decline", "cancel", "accept"];
    const ai = await user.connectInProcess({ modern, answer: () => ({ action: actions.shift(), content: {} }) });
    await ai.refused("DECLINED", "delete_element", a);
    const { code, hint, approval_id } = await ai.refused("CONFIRMATION_REQUIRED", "edit_element", editA);
    expect([code, hint]).toEqual(["CONFIRMATION_REQUIRED", expect.stringContaining(`troupe approve ${approval_id}`)]);
    expect((await user.json(["approvals"])).items).toMatchObject([{ id: approval_id }]);
    await ai.ok("confirm_operation", { approval_id });
    await ai.ok("edit_element", editA);
    expect(ai.prompts).toHaveLength(3);
  });

  test("a batch asks once", async () => {
    const user = world(FILES);
    const ai = await user.connectInProcess({ modern, answer: accept });
    const operations = ["a", "b"].map((element_name) => ({ operation: "delete_element", params: { element_name } }));
    expect((await ai.tool("mcp_aql_delete", { operations })).summary.succeeded).toBe(2);
    expect(ai.prompts).toEqual([expect.stringMatching(/"a".*"b"/)]);
  });
});

test("a modern answer counts only with unspent, unaltered state for the same call", async () => {
  const user = world(FILES);
  const raw = rawClient(user);
  const _meta = {
    "io.modelcontextprotocol/protocolVersion": "2026-07-28",
    "io.modelcontextprotocol/clientCapabilities": { elicitation: {} },
    "io.modelcontextprotocol/clientInfo": { name: "raw", version: "1" },
  };
  const inputResponses = { approval: accept() };
  const remove = (params, more) =>
    raw.request("tools/call", {
      name: "mcp_aql_delete",
      arguments: { operation: "delete_element", params },
      _meta,
      ...more,
    });
  const { resultType, requestState } = (await remove(a, { inputResponses })).result;
  expect(resultType).toBe("input_required");
  expect(
    (await remove(a, { inputResponses, requestState: `${requestState.slice(0, 10)}x${requestState.slice(10)}` })).error
      .code,
  ).toBe(-32602);
  expect((await remove({ element_name: "b" }, { inputResponses, requestState })).result.resultType).toBe(
    "input_required",
  );
  expect((await user.json(["approvals"])).items).toHaveLength(2);
  expect((await remove(a, { inputResponses, requestState })).result.content[0].text).toContain('"deleted":true');
  user.write(FILES);
  expect((await remove(a, { inputResponses, requestState })).result.resultType).toBe("input_required");
});

describe("loosening needs the person", () => {
  test.each([
    ["deactivate_element", { element_name: "team" }],
    ["deactivate_element", guard],
    ["edit_element", { ...guard, input: { gatekeeper: null } }],
    ["edit_element", { element_name: "team", input: { elements: [{ element_name: "guard", _remove: true }] } }],
    ["edit_element", { element_name: "team", input: { activationStrategy: "lazy" } }],
    ["import_element", { data: { element: { type: "persona", name: "guard", description: "x" } }, overwrite: true }],
    ["activate_element", { element_name: "easy" }],
    ["dollhouse_config", { action: "set", setting: "gatekeeper.mode", value: "relaxed" }],
    ["release_deadlock", {}],
  ])("%s %j", async (operation, params) => {
    const ai = await world(FILES).connectInProcess();
    await ai.activate("team");
    const { approval_id, needs_person } = await ai.refused("CONFIRMATION_REQUIRED", operation, params);
    expect(needs_person).toBe(true);
    await ai.refused("DENIED", "confirm_operation", { approval_id });
    await ai.refused("CONFIRMATION_REQUIRED", operation, params);
    await ai.refused("DENIED", "delete_element", a);
  });

  test("also from another workspace, and from a script", async () => {
    const user = world(FILES);
    await user.cli(["activate", "guard"]);
    const other = await user.connectInProcess({ env: { TROUPE_WORKSPACE: "other" } });
    expect(await other.refused("CONFIRMATION_REQUIRED", "delete_element", guard)).toMatchObject({ needs_person: true });
    await user.cli.fails(1, ["deactivate", "guard"]);
    const [{ id }] = (await user.json(["approvals"])).items;
    expect((await user.cli.fails(1, ["approve", id, "--yes"], { input: "y\n" })).stderr).toContain("needs a terminal");
  });

  test("tightening, and deactivating what restricts nothing, are free", async () => {
    const ai = await world(FILES).connectInProcess();
    for (const name of ["guard", "team", "a"]) await ai.activate(name);
    expect((await ai.ok("deactivate_element", a)).deactivated).toBe(true);
    await ai.ok("deactivate_element", { element_name: "team" });
    expect((await ai.ok("get_active_elements")).items.map(({ element_name }) => element_name)).toEqual(["guard"]);
  });

  test("an allow is agreed to once for each version", async () => {
    const user = world(FILES);
    const ai = await user.connectInProcess({ answer: accept });
    await ai.activate("easy");
    await ai.ok("edit_element", editA);
    await ai.ok("deactivate_element", { element_name: "easy" });
    await ai.activate("easy");
    expect(ai.prompts).toHaveLength(1);
    user.write({ "personas/easy.md": withPolicy("easy", { allow: ["edit_element", "create_element"] }) });
    await ai.ok("create_element", skill("c"));
    expect(ai.prompts).toHaveLength(2);
  });

  test.runIf(hasTerminal)(
    "inspection works under any policy, and the person lifts one element at a terminal",
    async () => {
      const user = world({ ...FILES, "agents/narrow.md": withPolicy("narrow", { deny: ["*"] }) });
      const ai = await user.connectInProcess();
      await ai.activate("guard");
      await ai.activate("narrow");
      expect((await ai.ok("get_active_elements")).count).toBe(2);
      const { approval_id } = await ai.refused("CONFIRMATION_REQUIRED", "deactivate_element", {
        element_name: "narrow",
      });
      expect((await user.terminal(["approve", approval_id], "y\n")).stdout).toContain(
        "Turn off narrow? The AI could then",
      );
      await ai.ok("deactivate_element", { element_name: "narrow" });
      const { items } = await user.json(["audit"]);
      expect(items.map(({ verdict, route }) => [verdict, route])).toEqual([
        ["allowed", "terminal"],
        ["approved", "terminal"],
        ["asked", undefined],
      ]);
      await ai.refused("DENIED", "delete_element", a);
    },
  );
});

describe("policies", () => {
  test("one whose file breaks or disappears stays in force, across a restart", async () => {
    const user = world(FILES);
    await user.cli(["activate", "guard"]);
    user.write({ "personas/guard.md": md("name: guard\ngatekeeper:\n  denny: [x]") });
    await (await user.connectInProcess()).refused("DENIED", "delete_element", a);
    rmSync(join(user.portfolio, "personas/guard.md"));
    const ai = await user.connectInProcess({ answer: accept });
    await ai.refused("DENIED", "delete_element", a);
    expect((await ai.ok("get_active_elements")).items[0].warning).toContain("is gone");
    await ai.ok("deactivate_element", guard);
    await ai.ok("delete_element", a);
  });

  test("a malformed one is refused on create, and does not activate", async () => {
    const ai = await world({
      "personas/typo.md": md("name: typo\ngatekeeper:\n  deny: delete_element"),
    }).connectInProcess();
    await ai.refused("INVALID_INPUT", "create_element", { ...skill("c"), gatekeeper: { denied: ["x"] } });
    expect(await ai.refused("INVALID_ELEMENT", "activate_element", { element_name: "typo" })).toMatchObject({
      line: 4,
    });
  });

  test("a deny covers what amounts to the same, and a scope holds without the type being named", async () => {
    const policy = { deny: ["edit_element"], scopeRestrictions: { blockedTypes: ["ensemble"] } };
    const ai = await world({ ...FILES, "personas/p.md": withPolicy("p", policy) }).connectInProcess({ answer: accept });
    await ai.ok("edit_element", editA);
    await ai.activate("p");
    await ai.refused("DENIED", "restore_element", a);
    await ai.refused("DENIED", "create_element", { ...skill("a"), overwrite: true });
    await ai.refused("DENIED", "get_element", { element_name: "team" });
    expect((await ai.ok("search_elements", { query: "team" })).items).toEqual([]);
  });

  test("validate warns of rules that can never match", async () => {
    const policy = {
      deny: ["Bash:git push*", "peek_*", "introspect"],
      allow: ["delete_element"],
      externalRestrictions: { denyPatterns: ["git push*"] },
    };
    const { files } = await world({ "personas/p.md": withPolicy("p", policy) }).json(["validate"]);
    expect(files[0].warnings.filter(({ message }) => message.includes("can never match"))).toHaveLength(5);
    expect(JSON.stringify(files)).toContain("externalRestrictions.denyPatterns");
  });

  test("explain names the element, file and rule, and the audit trail hides secrets", async () => {
    const user = world(FILES);
    const ai = await user.connectInProcess();
    await ai.activate("guard");
    expect(await user.json(["explain", "delete_element"])).toMatchObject({
      verdict: "deny",
      element: "guard",
      path: "personas/guard.md",
      rule: "deny: delete_*",
    });
    expect(await user.json(["explain", "deactivate_element", "guard"])).toMatchObject({
      verdict: "confirm",
      approver: "person",
    });
    expect((await user.json(["approvals"])).items).toEqual([]);
    const token = `ghp_${"a1".repeat(18)}`;
    await ai.refused("CONFIRMATION_REQUIRED", "create_element", {
      ...skill("c"),
      instructions: `Use ${token} and password=hunter2`,
      metadata: { api_key: "k" },
    });
    const trail = JSON.stringify(await user.json(["audit"]));
    expect(trail).toContain("[redacted]");
    expect(trail).not.toMatch(/ghp_|hunter2/);
  });
});
