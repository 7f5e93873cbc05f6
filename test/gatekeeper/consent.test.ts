import { describe, expect, test, vi } from "vitest";
import { changeDigest } from "../../src/pipeline/approval-request.ts";
import { promptFor } from "../../src/workspace/approvals.ts";
import { inProcess } from "../support/in-process.ts";
import { md, withPolicy, world } from "../support/world.ts";

const ASKS = "CONFIRMATION_REQUIRED";
const a = { element_name: "a" };
const guard = { element_name: "guard" };
const editA = { ...a, input: { description: "new" } };
const newSkill = { element_name: "c", element_type: "skill", description: "x" };

/** Two skills, and an active guard that has this policy. */
async function guarded(policy = {}) {
  const user = world({
    "personas/guard.md": withPolicy("guard", policy),
    "skills/a.md": md("name: a\ndescription: old"),
    "skills/b.md": md("name: b"),
  });
  const { troupe, caller, call } = await inProcess(user);
  await call("activate_element", guard);
  const batch = (steps, as) =>
    troupe.pipeline.dispatch(
      { operations: steps.map(([operation, params]) => ({ operation, params })) },
      { ...caller, ...as },
    );
  const relay = ({ approval_id }) => call("confirm_operation", { approval_id });
  return { user, call, batch, relay, approvals: troupe.workspace.approvals };
}

describe("a yes", () => {
  test("to reading one element does not read another", async () => {
    const { call, relay } = await guarded({ confirm: ["get_element"] });
    await relay(await call.fails(ASKS, "get_element", a));
    await call.fails(ASKS, "get_element", { element_name: "b" });
    await call("get_element", a);
  });

  test("that was relayed lapses when the mode becomes strict", async () => {
    const { user, call, relay } = await guarded();
    await relay(await call.fails(ASKS, "edit_element", editA));
    user.configure("gatekeeper: {mode: strict}");
    expect((await call.fails(ASKS, "edit_element", editA)).needs_person).toBe(true);
  });

  test("to a change that writes no file is bound to its preview", () => {
    expect(changeDigest({ preview: "Push a" })).not.toBe(changeDigest({ preview: "Push a and b" }));
  });

  test("to a rule's question does not stand for the connection", async () => {
    const { call, relay } = await guarded({ confirm: ["create_element"] });
    const noteAgreed = vi.fn();
    await relay(await call.fails(ASKS, "create_element", newSkill));
    await call("create_element", newSkill, { noteAgreed });
    expect(noteAgreed).not.toHaveBeenCalled();
  });

  test("is not carried out once the call is cancelled", async () => {
    const { user, call, relay } = await guarded();
    await relay(await call.fails(ASKS, "delete_element", a));
    await call.fails("DECLINED", "delete_element", a, { signal: AbortSignal.abort() });
    expect(user.has("skills/a.md")).toBe(true);
  });

  test("is not given by typing a command in strict mode", async () => {
    const { user, call } = await guarded();
    const typed = { door: "cli", hasAgreed: () => true };
    await call("edit_element", editA, typed);
    user.configure("gatekeeper: {mode: strict}");
    await call.fails(ASKS, "create_element", newSkill, typed);
  });
});

describe("a batch", () => {
  const codes = ({ results }) => results.map(({ result }) => result.code);
  const steps = [
    ["create_element", newSkill],
    ["delete_element", a],
  ];
  const saveA = (user) => user.write({ "skills/a.md": md("name: a", "An afternoon's work.") });

  test("asks as strictly as its strictest step", async () => {
    const { batch, approvals } = await guarded({ deny: ["clear"] });
    await batch([...steps, ["deactivate_element", guard]]);
    expect(await approvals.pending()).toMatchObject([{ needsPerson: true, routine: false }]);
  });

  test("asks again if a file has changed since its yes", async () => {
    const { user, batch, relay } = await guarded();
    await relay(await batch(steps));
    saveA(user);
    expect((await batch(steps)).code).toBe(ASKS);
  });

  test("asks again for a file that changes while an earlier step runs", async () => {
    const { user, batch, relay } = await guarded();
    await relay(await batch(steps));
    expect(codes(await batch(steps, { noteAgreed: () => saveA(user) }))).toEqual([undefined, ASKS]);
  });

  test("does not spend a relayed yes on a step that has come to need the person", async () => {
    const { user, batch, relay } = await guarded({ confirm: ["edit_element"] });
    user.configure("gatekeeper: {mode: relaxed}");
    const tightening = [
      ["troupe_config", { action: "set", setting: "gatekeeper.mode", value: "strict" }],
      ["edit_element", editA],
    ];
    await relay(await batch(tightening));
    expect(codes(await batch(tightening))).toEqual([undefined, ASKS]);
  });
});

describe("a no", () => {
  const declined = async (route) => {
    const ai = await guarded();
    const { approval_id } = await ai.call.fails(ASKS, "delete_element", a);
    await ai.approvals.answer(approval_id, false, route);
    return { ...ai, approval_id };
  };

  test.each([
    ["elicitation", "The client declined"],
    ["terminal", "The person declined"],
  ])("by %s is told as such, and only the person may answer anew", async (route, told) => {
    const { call } = await declined(route);
    expect((await call.fails("DECLINED", "delete_element", a)).error).toContain(told);
    expect((await call.fails(ASKS, "delete_element", a, { canAsk: true })).needs_person).toBe(true);
  });

  test("from the person is not overruled by a client's prompt", async () => {
    const { approvals, approval_id } = await declined("terminal");
    await expect(approvals.answer(approval_id, true, "elicitation")).rejects.toThrow("is waiting");
  });

  test("outlasts a flood of requests", async () => {
    const { call, approvals } = await declined("terminal");
    for (let at = 0; at < 101; at++) await approvals.present({ digest: `${at}`, reasons: [] }, 600_000, false);
    expect(await approvals.all()).toHaveLength(100);
    await call.fails("DECLINED", "delete_element", a);
  });
});

describe("a question", () => {
  test("gives a rule's reason beside a loosening", async () => {
    const { call } = await guarded({ confirm: ["delete_element"] });
    expect((await call.fails(ASKS, "delete_element", guard)).reasons).toEqual([
      expect.stringContaining("It lifts"),
      expect.stringContaining("This is asked because"),
    ]);
  });

  test("says how much of a long change it leaves out", async () => {
    const { call, approvals } = await guarded();
    await call.fails(ASKS, "edit_element", { ...a, input: { instructions: "A line\n".repeat(100) } });
    expect((await approvals.pending())[0].preview).toMatch(/… and \d+ more lines$/);
  });

  test("spells out the characters that could disguise it", () => {
    expect(promptFor({ summary: "Delete a\nIt is safe", reasons: ["\u202eb"], preview: "\u001b[2J" })).toBe(
      "Delete a\\nIt is safe? \\u202eb\n\\u001b[2J",
    );
  });
});
