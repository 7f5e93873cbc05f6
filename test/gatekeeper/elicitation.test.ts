import { describe, expect, test } from "vitest";
import { inProcess } from "../support/in-process.ts";
import { accept, hasTerminal, md, withPolicy, world } from "../support/world.ts";

const FILES = {
  "personas/guard.md": withPolicy("guard", { deny: ["clear"], confirm: ["edit_element"] }),
  "skills/a.md": md("name: a\ndescription: old"),
};
const guard = { element_name: "guard" };
const editA = { element_name: "a", input: { description: "new" } };
const emptyAccept = () => ({ action: "accept" });

describe.each([false, true])("a client's prompt, modern: %s", (modern) => {
  test("an empty accept answers a default question, and no other", async () => {
    const user = world(FILES);
    const ai = await user.connectInProcess({ modern, answer: emptyAccept });
    await ai.ok("edit_element", editA);
    await ai.activate("guard");
    const { error, hint } = await ai.refused("CONFIRMATION_REQUIRED", "deactivate_element", guard);
    expect([error, hint]).toEqual([expect.stringContaining("The client"), expect.stringContaining("troupe approve")]);
    await ai.refused("CONFIRMATION_REQUIRED", "edit_element", { ...editA, input: { description: "newer" } });
    const operations = [{ operation: "deactivate_element", params: guard }];
    expect((await ai.tool.fails("CONFIRMATION_REQUIRED", "mcp_aql_read", { operations })).needs_person).toBe(true);
    const strict = await user.connectInProcess({
      modern,
      answer: emptyAccept,
      env: { TROUPE_GATEKEEPER_MODE: "strict" },
    });
    await strict.refused("CONFIRMATION_REQUIRED", "delete_element", { element_name: "a" });
    expect((await ai.ok("get_active_elements")).count).toBe(1);
    const { items } = await ai.ok("get_audit_trail");
    expect(items.filter(({ verdict }) => verdict === "approved")).toHaveLength(1);
  });

  test("only a field that comes back true is a yes", async () => {
    const answers = [{ approve: false }, { approve: "true" }, { approve: true }];
    const ai = await world(FILES).connectInProcess({
      modern,
      answer: () => ({ action: "accept", content: answers.shift() }),
    });
    await ai.activate("guard");
    await ai.refused("DECLINED", "deactivate_element", guard);
    await ai.refused("CONFIRMATION_REQUIRED", "deactivate_element", guard);
    expect((await ai.ok("deactivate_element", guard)).deactivated).toBe(true);
  });

  test.runIf(hasTerminal)("the person, and nobody else, can approve what a client declined", async () => {
    const user = world(FILES);
    const ai = await user.connectInProcess({ modern, answer: () => ({ action: "decline" }) });
    const { error, hint, approval_id } = await ai.refused("DECLINED", "edit_element", editA);
    expect(error).toBe('The client declined the prompt: Edit the skill "a".');
    expect(hint).toContain(`troupe approve ${approval_id}`);
    expect(await user.json(["approvals"])).toMatchObject({ items: [], declined_by_client: [{ approval_id }] });
    await (await user.connectInProcess()).refused("NOT_FOUND", "confirm_operation", { approval_id });
    await user.terminal(["approve", approval_id], "y\n");
    await ai.ok("edit_element", editA);
    expect(ai.prompts).toHaveLength(1);
  });
});

test("a cancel is no yes though its box is ticked, and a no in the prompt beats a yes given meanwhile", async () => {
  const user = world(FILES);
  const { approvals } = (await inProcess(user)).troupe.workspace;
  const answers = [
    () => ({ ...accept(), action: "cancel" }),
    async () => {
      await approvals.answer((await approvals.pending())[0].id, true, "console");
      return { action: "decline" };
    },
  ];
  const ai = await user.connectInProcess({ answer: () => answers.shift()() });
  await ai.refused("CONFIRMATION_REQUIRED", "edit_element", editA);
  await ai.refused("DECLINED", "edit_element", editA);
});

describe("a yes fits the change that was shown", () => {
  const relayed = async (ai, operation, params) => {
    const { approval_id } = await ai.refused("CONFIRMATION_REQUIRED", operation, params);
    await ai.ok("confirm_operation", { approval_id });
  };
  const describeAs = (description) => ({ element_name: "a", input: { description } });

  test("not a restore of another version", async () => {
    const user = world(FILES);
    const [ai, other] = [await user.connectInProcess(), await user.connectInProcess({ answer: accept })];
    await other.ok("edit_element", describeAs("v2"));
    await relayed(ai, "restore_element", { element_name: "a" });
    await other.ok("edit_element", describeAs("v3"));
    await other.ok("edit_element", describeAs("v2"));
    await ai.refused("CONFIRMATION_REQUIRED", "restore_element", { element_name: "a" });
    expect(user.read("skills/a.md")).toContain("v2");
  });

  test("not the deletion of a file that has changed since", async () => {
    const user = world(FILES);
    const ai = await user.connectInProcess();
    await relayed(ai, "delete_element", { element_name: "a" });
    user.write({ "skills/a.md": md("name: a", "An afternoon's work.") });
    await ai.refused("CONFIRMATION_REQUIRED", "delete_element", { element_name: "a" });
  });

  test("not the same call for another reason", async () => {
    const user = world({ ...FILES, "personas/other.md": withPolicy("other", { confirm: ["edit_*"] }) });
    const ai = await user.connectInProcess();
    await relayed(ai, "edit_element", editA);
    await ai.activate("other");
    await ai.refused("CONFIRMATION_REQUIRED", "edit_element", editA);
  });

  test("a new memory's first entry, although it gets a new id on the repeat", async () => {
    const ai = await world(FILES).connectInProcess();
    const memory = { element_name: "m", element_type: "memory", description: "x", content: "First" };
    await relayed(ai, "create_element", memory);
    await ai.ok("create_element", memory);
  });

  test("in a batch, not a loosening or a rule's question that appears only as it runs", async () => {
    const user = world({
      ...FILES,
      "personas/guard.md": withPolicy("guard", { deny: ["clear"] }),
      "personas/first.md": withPolicy("first", { deny: ["render"] }),
    });
    const answers = [accept(), { action: "cancel" }];
    const ai = await user.connectInProcess({ answer: () => answers.shift(), env: { TROUPE_TOOLS_MODE: "single" } });
    const step = (operation, params) => ({ operation, params });
    await ai.tool("mcp_aql", step("activate_element", { element_name: "first" }));
    const { results } = await ai.tool.either("mcp_aql", {
      operations: [
        step("deactivate_element", { element_name: "first" }),
        step("activate_element", guard),
        step("delete_element", guard),
      ],
    });
    expect(ai.prompts[0]).not.toContain("deny: clear");
    expect(results.map(({ result }) => result.code)).toEqual([undefined, undefined, "CONFIRMATION_REQUIRED"]);
    expect(user.has("personas/guard.md")).toBe(true);
  });

  test("a batch shows a step that rests on an earlier one by its arguments, and not by a difference that will not hold", async () => {
    const user = world(FILES);
    const ai = await user.connectInProcess({ answer: accept });
    await ai.ok("edit_element", describeAs("v2"));
    const operations = [
      { operation: "edit_element", params: describeAs("v3") },
      { operation: "restore_element", params: { element_name: "a" } },
    ];
    await ai.tool("mcp_aql_update", { operations });
    expect(ai.prompts).toHaveLength(2);
    expect(ai.prompts[1]).not.toContain("description: old");
    expect(user.read("skills/a.md")).toContain("v2");
  });
});
