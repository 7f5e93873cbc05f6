import { expect, test } from "vitest";
import { RELAXED, world } from "../support/world.ts";

test("a model's first guesses work, or are told the next step", async () => {
  const ai = await world(undefined, RELAXED).connectInProcess();
  const skill = { type: "skill", name: "new", description: "x" };
  const guesses = [
    ["NOT_FOUND", "duplicate_element", {}, "copy_element copies"],
    ["NOT_FOUND", "remember", {}, "addEntry"],
    ["NOT_FOUND", "addEntry", { name: "habits", content: "Tabs" }, /create_element makes one.*preferences/],
    ["INVALID_INPUT", "edit_element", { name: "patient-tutor", old_string: "x" }, /replace.*old.*new/],
  ];
  for (const [code, operation, params, told] of guesses)
    expect(JSON.stringify(await ai.refused(code, operation, params))).toMatch(told);
  const { warnings } = await ai.ok("create_element", { ...skill, gatekeeper: { deny: ["git push"] } });
  expect(JSON.stringify(warnings)).toMatch(/Bash:git push\*.*denyPatterns/);
  await ai.ok("create_element", {
    type: "ensemble",
    name: "crew",
    description: "x",
    elements: ["patient-tutor", "code-review"],
  });
  await ai.activate("crew");
  expect((await ai.ok("get_active_elements")).count).toBe(3);
  await ai.ok("edit_element", { name: "new", input: { name: "renamed" } });
  await ai.ok("get_element", { name: "renamed" });
  expect(
    (await ai.ok("search_elements", { query: "blog" })).items.map(({ element_name }) => element_name),
  ).not.toContain("work-log");
});
