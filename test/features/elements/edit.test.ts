import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { inProcess } from "../../support/in-process.ts";
import { isPosix, md, RELAXED, scratchFolder, snapshot, withPolicy, world } from "../../support/world.ts";

const SKILL = md("name: a\ndescription: x");
const open = async (files) => {
  const user = world(files, RELAXED);
  const { call } = await inProcess(user);
  return {
    user,
    call,
    edit: (params) => call("edit_element", { element_name: "a", ...params }),
    refused: (code, params) => call.fails(code, "edit_element", { element_name: "a", ...params }),
    files: () => snapshot(user.portfolio, (path) => !path.startsWith(".troupe")),
  };
};

describe("a skill's files", () => {
  const given = { files: { "./docs/a.md": "---\n: not an element", "data.json": '{"a":1}' } };
  const NEW = { element_type: "skill", element_name: "a", description: "x", instructions: "Do the work." };
  const FOLDER = {
    "skills/a/SKILL.md": SKILL,
    "skills/a/docs/a.md": "---\n: not an element",
    "skills/a/data.json": '{"a":1}',
  };

  test.each([given, { metadata: given }, { input: given }])(
    "are written by a create or an edit: %j",
    async (params) => {
      const made = await open({});
      await made.call("create_element", { ...NEW, ...params });
      expect(made.files()).toEqual(FOLDER);
      const edited = await open({ "skills/a.md": SKILL });
      await edited.edit(params);
      expect(edited.files()).toEqual(FOLDER);
    },
  );

  test("a guard that becomes a folder stays active, and keeps its history and references by path", async () => {
    const { user, call, edit } = await open({
      "skills/a.md": withPolicy("a", { deny: ["delete_element"] }),
      "ensembles/e.md": md("name: e\ndescription: x\nelements: [skills/a.md]"),
    });
    await call("activate_element", { element_name: "a" });
    await edit({ description: "Second" });
    expect((await edit(given)).data.path).toBe("skills/a/SKILL.md");
    await call.fails("DENIED", "delete_element", { element_name: "e" });
    expect((await call("get_element", { element_name: "a" })).data.active).toBe(true);
    expect((await call("list_backups", { element_name: "a" })).data.items).toHaveLength(2);
    expect(user.read("ensembles/e.md")).toContain("elements: [a]");
  });

  test("an overwriting create keeps a single-file skill active", async () => {
    const { call, files } = await open({ "skills/a.md": SKILL });
    await call("activate_element", { element_name: "a" });
    await call("create_element", { ...NEW, ...given, overwrite: true });
    expect(files()).toEqual(FOLDER);
    expect((await call("get_element", { element_name: "a" })).data.active).toBe(true);
  });

  test("null removes one, and a restore brings it back", async () => {
    const { user, call, edit, refused, files } = await open(FOLDER);
    await edit({ files: { "docs/a.md": null } });
    expect(user.has("skills/a/docs")).toBe(false);
    await refused("NOT_FOUND", { files: { "docs/a.md": null } });
    await call("restore_element", { element_name: "a" });
    expect(files()).toEqual(FOLDER);
  });

  test("a path that leaves the skill or clashes is refused, and so is any other type", async () => {
    const all = { ...FOLDER, "personas/p.md": md("name: p") };
    const { refused, files } = await open(all);
    const paths = [
      "../b.md",
      "/etc/x",
      "C:\\x",
      "a\\..\\..\\x",
      "",
      "a//b",
      "skill.md",
      ".git/config",
      "docs",
      "data.json/x",
      "Data.json",
    ];
    for (const path of paths) await refused("INVALID_INPUT", { files: { [path]: "x" } });
    for (const bad of [{ x: 5 }, { x: "", "x/y": "" }, ["x"]])
      await refused("INVALID_INPUT", { input: { files: bad } });
    expect((await refused("INVALID_INPUT", { element_name: "p", ...given })).error).toMatch(/Only a skill/);
    expect(files()).toEqual(all);
  });

  test.runIf(isPosix)("nothing is written through a link", async () => {
    const { user, call, refused } = await open(FOLDER);
    const outside = scratchFolder();
    symlinkSync(outside, join(user.portfolio, "skills/a/out"));
    const files = { "out/x": "x" };
    await refused("INVALID_INPUT", { files });
    await call.fails("INVALID_INPUT", "create_element", { ...NEW, files, overwrite: true });
    expect(snapshot(outside)).toEqual({});
  });
});

describe("replace", () => {
  const block = (text) => md(`name: a\ninstructions: |\n  ${text}\n  Last.`);
  const crlf = (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`;

  test.each([
    ["the body", SKILL, "the work", "$& more", SKILL.replace("the work", () => "$& more")],
    ["a key", md("name: a\ntags: [one]  # kept"), "[one]", "[two]", md("name: a\ntags: [two]  # kept")],
    ["lines of a CRLF file", crlf(md("name: a", "A\nB")), "A\nB", "A\nC\nD", crlf(md("name: a", "A\nC\nD"))],
    ["indented lines", block("One.\n  Two."), "One.\nTwo.", "One.\nThree.", block("One.\n  Three.")],
    [
      "text that then needs quotes",
      md("name: a\ndescription: Is fine"),
      "fine",
      "#1",
      expect.stringMatching(/["']Is #1["']/),
    ],
  ])("changes %s and no other byte", async (_title, before, old, now, after) => {
    const { user, edit } = await open({ "personas/a.md": before });
    await edit({ replace: [{ old, new: now }] });
    expect(user.read("personas/a.md")).toEqual(after);
  });

  test("no match, or several, changes nothing and says which", async () => {
    const text = md("name: a", "One fish.\nTwo fish.");
    const { user, refused } = await open({ "personas/a.md": text });
    const errorFor = async (old) =>
      (
        await refused("INVALID_INPUT", {
          input: {
            replace: [
              { old: "One", new: "1" },
              { old, new: "" },
            ],
          },
        })
      ).error;
    expect(await errorFor("fish")).toMatch(/2 matches.*replacement 2.*line 5, 6/);
    expect(await errorFor("Red")).toMatch(/does not contain.*"Red"/);
    expect(user.read("personas/a.md")).toBe(text);
  });

  test("it leaves a memory's entries alone, and loosens a guard only with a yes", async () => {
    const { call, refused } = await open({
      "memories/a.yaml": "name: a\nentries:\n  - content: Tabs\n",
      "skills/g.md": withPolicy("g", { deny: ["addEntry"] }),
    });
    await refused("INVALID_INPUT", { replace: [{ old: "Tabs", new: "Spaces" }] });
    await call("activate_element", { element_name: "g" });
    await refused("CONFIRMATION_REQUIRED", { element_name: "g", replace: [{ old: "addEntry", new: "clear" }] });
  });
});

test("flat keys are set, text that looks like JSON stays text, and a guessed parameter is not saved", async () => {
  const { user, edit, refused } = await open({ "personas/a.md": SKILL });
  await edit({ description: "New", category: "sea", instructions: '{"a":1}' });
  for (const key of ["new_name", "old_string", "changes"]) await refused("INVALID_INPUT", { [key]: "x" });
  expect(user.read("personas/a.md")).toBe(md("name: a\ndescription: New\ncategory: sea", '{"a":1}'));
});

test.each([".env", "data/private.txt"])("files does not reach %s, which is held back", async (path) => {
  const user = world({
    "skills/kit/SKILL.md": "---\nname: kit\ndescription: A kit\n---\nGo.",
    "skills/kit/.gitignore": "data/",
    [`skills/kit/${path}`]: "KEY=1",
  });
  const { asPerson } = await inProcess(user);
  await asPerson.fails("INVALID_INPUT", "edit_element", { element_name: "kit", files: { [path]: "" } });
  expect(user.read(`skills/kit/${path}`)).toBe("KEY=1");
});
