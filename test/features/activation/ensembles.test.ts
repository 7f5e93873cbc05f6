import { expect, test } from "vitest";
import { inProcess } from "../../support/in-process.ts";
import { md, withPolicy, world } from "../../support/world.ts";

const SKILLS = Object.fromEntries([..."abc"].map((name) => [`skills/${name}.md`, md(`name: ${name}`, `Do ${name}.`)]));
const ensemble = (name, elements, keys = {}) => ({
  [`ensembles/${name}.md`]: md(JSON.stringify({ name, elements, ...keys })),
});
const names = (list) => list.map(({ element_name }) => element_name).join("");

async function open(files) {
  const { call } = await inProcess(world({ ...SKILLS, ...files }));
  const activate = async (element_name, context) => (await call("activate_element", { element_name, context })).data;
  return { call, activate, active: async () => names((await call("get_active_elements")).data.items) };
}

test.each([
  ["sequential", "cab"],
  ["all", "abc"],
  ["priority", "bca"],
  ["lazy", ""],
  ["conditional", "cab"],
])("the %s strategy delivers %j", async (activationStrategy, order) => {
  const { activate, active } = await open(
    ensemble(
      "E",
      [
        { name: "a", dependencies: ["c"] },
        { name: "b", priority: 90 },
        { name: "c", priority: 10 },
      ],
      { activationStrategy },
    ),
  );
  const { members } = await activate("E");
  expect(members.map(({ instructions }) => instructions)).toEqual([...order].map((name) => `Do ${name}.`));
  expect(await active()).toBe(`E${order}`);
});

test.each([
  ["context.stage == 'live' && priority >= 50", "a"],
  ["context.stage == live", "a"],
  ["!(context.n > 2) || state.totalElements === 9", ""],
  ["context.constructor", ""],
  ["process.exit(1)", ""],
])("the condition %s brings %j", async (condition, expected) => {
  const { activate } = await open(
    ensemble("E", [
      { name: "a", activation: "conditional", condition },
      { name: "b", activation: "on-demand" },
      { name: "gone" },
    ]),
  );
  const { members, waiting, missing } = await activate("E", { stage: "live", n: 3 });
  expect([names(members), names(waiting), names(missing)]).toEqual([expected, expected ? "b" : "ab", "gone"]);
});

const RIVALS = [
  { name: "a", context: { tone: "dry", tags: [1] } },
  { name: "b", priority: 90, context: { tone: "warm", tags: [2] } },
  { name: "c", priority: 10, context: { tone: "curt" } },
];

test.each([
  ["last-write", "cba", { tone: "curt", tags: [2] }],
  ["first-write", "abc", { tone: "dry", tags: [1] }],
  ["priority", "bac", { tone: "warm", tags: [2] }],
  ["merge", "bac", { tone: "warm", tags: [2, 1] }],
])("%s settles instructions and context", async (conflictResolution, precedence, context) => {
  const result = await (await open(ensemble("E", RIVALS, { conflictResolution }))).activate("E");
  expect([result.precedence.join(""), result.context, result.conflicts.length]).toEqual([precedence, context, 2]);
  expect(result.members[2].context).toEqual({ tone: context.tone });
});

test.each([
  ["a conflict under error", ensemble("E", RIVALS, { conflictResolution: "error" }), "CONFLICT", /different values/],
  [
    "a cycle",
    { ...ensemble("E", [{ name: "F", type: "ensemble" }]), ...ensemble("F", [{ name: "E", type: "ensemble" }]) },
    "INVALID_ELEMENT",
    /E -> F -> E/,
  ],
  [
    "forbidden nesting",
    { ...ensemble("E", [{ name: "F", type: "ensemble" }], { allowNested: false }), ...ensemble("F", ["a"]) },
    "TOO_LARGE",
    /too deep/,
  ],
  [
    "too many members",
    ensemble("E", ["a", "b"], { resourceLimits: { maxActiveElements: 1 } }),
    "TOO_LARGE",
    /limit of 1/,
  ],
  [
    "a dependency cycle",
    ensemble("E", [
      { name: "a", dependencies: ["b"] },
      { name: "b", dependencies: ["a"] },
    ]),
    "INVALID_ELEMENT",
    /a -> b -> a/,
  ],
])("%s activates nothing", async (_what, files, code, error) => {
  const { call, active } = await open(files);
  expect((await call.fails(code, "activate_element", { element_name: "E" })).error).toMatch(error);
  expect(await active()).toBe("");
});

test("shared members, and those activated on their own, stay when one ensemble leaves", async () => {
  const { call, activate, active } = await open({ ...ensemble("E", ["a", "b", "c"]), ...ensemble("F", ["a"]) });
  for (const name of ["E", "F", "b"]) await activate(name);
  await call("deactivate_element", { element_name: "E" });
  expect(await active()).toBe("Fab");
});

test("a nested member's deny holds against an overriding allow", async () => {
  const files = {
    "skills/no.md": withPolicy("no", { deny: ["edit_element"] }),
    "skills/yes.md": withPolicy("yes", { allow: ["edit_element"] }),
    ...ensemble("F", ["no"]),
  };
  const { call } = await open({
    ...files,
    ...ensemble("E", [
      { name: "F", type: "ensemble" },
      { name: "yes", role: "override", priority: 100 },
    ]),
  });
  expect((await call("activate_element", { element_name: "E" }, { door: "console" })).data.precedence).toEqual([
    "yes",
    "F",
  ]);
  await call.fails("DENIED", "edit_element", { element_name: "a", input: { description: "x" } });
});
