import { expect, test } from "vitest";
import { RELAXED, world } from "../support/world.ts";

test("a model's first guesses work, or are told the next step", async () => {
  const ai = await world(undefined, RELAXED).connect();
  const skill = { type: "skill", name: "new", description: "x" };
  const guesses = [
    ["rename_element", {}, "edit_element renames"],
    ["remember", {}, "addEntry"],
    ["addEntry", { name: "habits", content: "Tabs" }, /create_element makes one.*preferences/],
    ["edit_element", { name: "patient-tutor", instructions: "x" }, /goes inside/],
    ["create_element", { ...skill, gatekeeper: { deny: ["git push"] } }, /Bash:git push\*.*denyPatterns/],
  ];
  for (const [operation, params, told] of guesses)
    expect(JSON.stringify(await ai.call(operation, params))).toMatch(told);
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
