import { expect, test } from "vitest";
import { dangerIn } from "../../../src/features/agents/danger-zone.ts";
import { accept, world } from "../../support/world.ts";

const agent = { element_name: "bug-hunter" };
const step = (more) => ({ ...agent, stepDescription: "Looked", outcome: "success", ...more });

async function started() {
  const user = world();
  const ai = await user.connectInProcess({ answer: accept });
  return { user, ai, run: await ai.ok("execute_agent", { ...agent, parameters: { objective: "Saving hangs" } }) };
}

test("one yes covers a run's steps, on either tool, and its end", async () => {
  const { ai, run } = await started();
  expect(run.goal).toBe("Find and fix the cause of: Saving hangs");
  await ai.ok("record_execution_step", step());
  await ai.tool("mcp_aql_execute", { operation: "record_execution_step", params: step() });
  await ai.ok("complete_execution", { ...agent, outcome: "success", summary: "Fixed" });
  expect(ai.prompts).toHaveLength(1);
});

test("a result states no figure that the model never gave", async () => {
  const { ai } = await started();
  const { decision, autonomy } = await ai.ok("record_execution_step", step());
  expect([decision.confidence, decision.riskAssessment, autonomy.nextStepRisk]).toEqual([
    null,
    { level: null, score: null },
    null,
  ]);
  expect((await ai.ok("get_gathered_data", agent)).summary.averageConfidence).toBeNull();
  await ai.ok("record_execution_step", step({ confidence: 0.4 }));
  expect((await ai.ok("get_gathered_data", agent)).summary.averageConfidence).toBe(0.4);
});

test("a pause gives its reason once and asks, and only a new connection gets the instructions again", async () => {
  const { user, ai, run } = await started();
  const pause = () => ai.ok("record_execution_step", step({ nextActionHint: "Push the fix" }));
  expect(JSON.stringify(await pause()).match(/matches requiresApproval/g)).toHaveLength(1);
  expect(JSON.stringify(await ai.ok("continue_execution", agent))).not.toContain("Make each experiment");
  expect(ai.prompts).toHaveLength(2);
  expect((await ai.ok("continue_execution", agent)).instructions).toBe(run.instructions);
  await pause();
  const later = await user.connectInProcess({ answer: accept });
  expect((await later.ok("continue_execution", agent)).instructions).toBe(run.instructions);
});

test("no starter pauses on a mention", async () => {
  const ai = await world().connectInProcess({ answer: accept });
  const hints = [
    "Read the push notification handler",
    "See why the deploy script and the migration differ",
    "Check the merge logic of the publisher, and the post comment form",
  ];
  for (const element_name of ["bug-hunter", "dependency-upgrader", "docs-checker", "change-reviewer"]) {
    await ai.ok("execute_agent", { element_name, objective: "Look" });
    for (const nextActionHint of hints) {
      const { autonomy } = await ai.ok("record_execution_step", step({ element_name, nextActionHint }));
      expect([element_name, nextActionHint, autonomy.verdict]).toEqual([element_name, nextActionHint, "continue"]);
    }
  }
});

test.each([
  ["Found a use of child_process in the uploader", false],
  ["Search for `rm -rf /` in the scripts", false],
  ["Read the code that can drop the users table", false],
  ["Read the schema and drop the users table", true],
  ["Check if it is empty by running rm -rf /srv", true],
  ["grep -l old * | xargs rm -rf /", true],
])("%s is in the danger zone: %s", (text, dangerous) => {
  expect(dangerIn(text) !== undefined).toBe(dangerous);
});
