import { expect, test } from "vitest";
import { accept, world } from "../support/world.ts";

const SAMPLES = { array: ["one", "two"], date: "2026-01-31", number: 1, boolean: true };
const sample = (declared = []) =>
  Object.fromEntries(
    declared.map(({ name, type, options }) => [name, options?.[0] ?? SAMPLES[type] ?? `some ${name}`]),
  );

test("every starter is strictly valid, and activates, renders or runs", async () => {
  const ai = await world().connect({ answer: accept });
  expect(await ai.ok("validate_portfolio", { strict: true })).toEqual({
    valid: true,
    checked: 46,
    invalid: 0,
    files: [],
  });
  expect((await ai.ok("list_elements", { aggregate: { group_by: "type" } })).groups).toEqual({
    persona: 7,
    skill: 14,
    template: 8,
    agent: 7,
    memory: 4,
    ensemble: 6,
  });
  const { items } = await ai.ok("list_elements", { limit: 100, fields: "full" });
  expect(items.filter(({ metadata }) => metadata.gatekeeper).map(({ element_name }) => element_name)).toEqual([
    ...["files", "git", "production", "secrets"].map((name) => `guard-${name}`),
    "read-only-analyst",
    "security-review",
  ]);
  for (const { element_name, type, metadata } of items) {
    const activated = await ai.activate(element_name);
    expect(activated.missing ?? []).toEqual([]);
    expect(activated.instructions || activated.content || activated.entries?.length).toBeTruthy();
    await ai.ok("deactivate_element", { element_name });
    if (type === "template") {
      const { content, warnings } = await ai.ok("render", { element_name, variables: sample(metadata.variables) });
      expect([content.includes("{{"), content.includes("some "), warnings]).toEqual([false, true, []]);
    }
    if (type !== "agent") continue;
    expect(
      (await ai.ok("execute_agent", { element_name, parameters: sample(metadata.goal.parameters) })).goal,
    ).toContain("some ");
    const step = await ai.ok("record_execution_step", {
      element_name,
      stepDescription: "Read it",
      outcome: "success",
      nextActionHint: "Write it up",
    });
    expect(step.autonomy.verdict).toBe("continue");
    expect((await ai.ok("complete_execution", { element_name, outcome: "success", summary: "Done" })).goal.status).toBe(
      "completed",
    );
  }
  expect((await ai.ok("get_active_elements")).items).toEqual([]);
});

test("starters are found in the words of someone with the problem", async () => {
  const ai = await world().connectInProcess();
  const { items } = await ai.ok("list_elements", { limit: 100, fields: "full" });
  expect(items.filter(({ metadata }) => !(metadata.when_to_use?.length >= 5))).toEqual([]);
  for (const [query, name] of [
    ["our website went down and customers are complaining", "outage-response"],
    ["everything feels slow", "performance-profiling"],
    ["I am new to this repo", "codebase-tour"],
    ["the site is down", "outage-response"],
    ["postmortem", "incident-review"],
  ])
    expect((await ai.ok("search_elements", { query, limit: 1, fields: ["element_name"] })).items, query).toContainEqual(
      { element_name: name },
    );
});

test("the security ensemble denies deletes and rm -rf while review goes on", async () => {
  const user = world();
  await user.cli(["activate", "security-review"]);
  const verdict = async (what) => (await user.json(["explain", what])).verdict;
  expect([
    await verdict("delete_element"),
    await verdict("cd x && rm -rf y"),
    await verdict("get_element"),
    await verdict("git diff"),
  ]).toEqual(["deny", "deny", "allow", "allow"]);
});

test("troupe starters adds only what is lacking", async () => {
  const user = world({ "skills/mine.md": "---\nname: Code Review\n---\nMine" });
  expect((await user.json(["starters"])).added).toHaveLength(45);
  expect((await user.json(["starters"])).added).toEqual([]);
});
