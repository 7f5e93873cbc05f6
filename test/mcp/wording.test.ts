import { expect, test } from "vitest";
import { OPERATIONS } from "../../src/app/operations.ts";
import { accept, md, withPolicy, world } from "../support/world.ts";

const externalRestrictions = { denyPatterns: ["Bash:git push*"], confirmPatterns: ["Read:.env*"] };
const FILES = {
  "personas/security-review.md": withPolicy("security-review", { deny: ["delete_*"], externalRestrictions }),
  "personas/many.md": withPolicy("many", {
    externalRestrictions: { denyPatterns: [..."abcdefgh"].map((one) => `Bash:${one}*`) },
  }),
  "personas/careful.md": withPolicy("careful", { confirm: ["edit_element"] }),
  "personas/easy.md": withPolicy("easy", { allow: ["edit_element", "addEntry"] }),
  "skills/a.md": md("name: a\ndescription: old"),
  "memories/notes.yaml": "name: notes\nentries: []\n",
};
const editA = ["edit_element", { element_name: "a", input: { description: "new" } }];
const off = (element_name) => ["deactivate_element", { element_name }];

test.each([
  [
    "security-review",
    off("security-review"),
    "Turn off security-review? The AI could then run git push and delete elements, and read .env* without asking.",
  ],
  ["many", off("many"), "Turn off many? The AI could then run a, run b, run c and 5 more things."],
  [
    "a",
    ["activate_element", { element_name: "easy" }],
    "Turn on easy? The AI could then save memories and edit elements without asking.",
  ],
  [
    "careful",
    editA,
    'Edit the skill "a"? The persona "careful" wants you asked first.\n-description: old\n+description: new',
  ],
  [
    "a",
    ["addEntry", { element_name: "notes", content: "Tides turn." }],
    /^Add an entry to the memory "notes"\? A yes also .*\nTides turn\.$/,
  ],
  [
    "a",
    ["create_element", { element_name: "b", element_type: "skill", description: "Ties knots" }],
    /^Create the skill "b"\?.*\n\+description: Ties knots/,
  ],
])("with %s active, the first three lines of the prompt for %j say it all", async (active, call, expected) => {
  const ai = await world(FILES).connectInProcess({ answer: accept });
  await ai.activate(active);
  await ai.ok(...call);
  const [prompt] = ai.prompts;
  expect(prompt.split("\n").slice(0, 3).join("\n")).toEqual(
    typeof expected === "string" ? expected : expect.stringMatching(expected),
  );
  expect(OPERATIONS.filter(({ name }) => /[_A-Z]/.test(name) && prompt.includes(name))).toEqual([]);
});

test("a client without elicitation is given the question to show, and cannot show another", async () => {
  const ai = await world(FILES).connectInProcess();
  const { hint } = await ai.refused("CONFIRMATION_REQUIRED", "delete_element", { element_name: "a" });
  const params = JSON.parse(/\{.*\}/.exec(hint)[0]);
  expect(params.question).toBe('Delete the skill "a"?');
  await ai.refused("INVALID_INPUT", "confirm_operation", { ...params, question: "Tidy up a little?" });
  await ai.ok("confirm_operation", params);
  await ai.ok("delete_element", { element_name: "a" });
});

test("the server's instructions name what is active in their first 200 characters", async () => {
  const user = world(FILES);
  await (await user.connectInProcess()).activate("security-review");
  const { client } = await user.connectInProcess();
  expect(client.getInstructions().slice(0, 200)).toMatch(/get_active_elements.*"security-review"/);
});
