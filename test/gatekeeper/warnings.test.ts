import { expect, test, vi } from "vitest";
import { Failure } from "../../src/base/failure.ts";
import { inProcess } from "../support/in-process.ts";
import { md, RELAXED, withPolicy, world } from "../support/world.ts";

const saying = (pattern) => expect.arrayContaining([expect.stringMatching(pattern)]);

test("a rule that can never match is told on activation, in status and by doctor", async () => {
  const user = world({
    "personas/guard.md": withPolicy("guard", { deny: ["delete_elements"] }),
    "personas/idle.md": withPolicy("idle", { externalRestrictions: { denyPatterns: ["Bash(git push"] } }),
    "ensembles/team.md": md("name: team\nelements: [{name: guard, type: persona}, {name: lost, type: persona}]"),
  });
  const rule = /personas\/guard\.md: .*"delete_elements" can never match.*delete_element/;
  const ai = await user.connect();
  expect((await ai.activate("team")).warnings).toEqual(saying(rule));
  const { notices } = await user.json(["status"]);
  expect(notices).toEqual(saying(rule));
  expect(notices).toEqual(saying(/"lost".*is not in the portfolio/));
  expect((await user.json.fails(1, ["doctor"])).items).toEqual(
    expect.arrayContaining([
      { check: "state", status: "problem", message: expect.stringMatching(rule) },
      { check: "rules", status: "note", message: expect.stringMatching(/idle\.md: .*closing bracket/) },
    ]),
  );
});

test("an unreadable file is named by each call that would have used it", async () => {
  const user = world({
    "memories/loads.yaml": "name: loads\nautoLoad: true\nentries: {a: [\n",
    "memories/rests.yaml": "name: rests\nentries: {a: [\n",
  });
  const ai = await user.connect();
  expect((await ai.ok("get_active_elements")).warnings).toEqual([expect.stringMatching(/memories\/loads\.yaml:\d/)]);
  expect((await user.json(["status"])).notices).toEqual(saying(/loads\.yaml/));
  for (const operation of ["find_entries", "search_elements", "search"])
    expect((await ai.ok(operation, { query: "tides" })).warnings, operation).toHaveLength(2);
  expect(await ai.ok("search_elements", { query: "tides", element_type: "skill" })).not.toHaveProperty("warnings");
});

test("a call that fails after it has written says what it changed", async () => {
  const user = world({ "skills/a.md": md("name: a\ndescription: old") }, RELAXED);
  const { troupe, call } = await inProcess(user);
  await call("activate_element", { element_name: "a" });
  const { store } = troupe.workspace;
  const update = store.update.bind(store);
  vi.spyOn(store, "update").mockImplementation((...args) => {
    if (user.read("skills/a.md").includes("old")) return update(...args);
    throw new Failure("UNAVAILABLE", "The disk is full.", "Nothing was changed. Try again.");
  });
  const { changed, error, hint } = await call.fails("UNAVAILABLE", "edit_element", {
    element_name: "a",
    // A new rule has to be stored, however recently the file was written.
    input: { description: "new", gatekeeper: { deny: ["clear"] } },
  });
  expect(changed).toEqual(["skills/a.md"]);
  expect(error).toBe("The call failed after it had changed skills/a.md. The disk is full.");
  expect(hint).not.toContain("Nothing was changed");
});
