import { lstatSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { portfolioView } from "../../../src/workspace/file-view.ts";
import { activeHere } from "../../../src/workspace/scopes.ts";
import { inProcess } from "../../support/in-process.ts";
import { accept, isPosix, md, RELAXED, snapshot, withPolicy, world, writeFiles } from "../../support/world.ts";

const GUARDED = {
  "skills/guard.md": withPolicy("guard", { deny: ["addEntry"] }),
  "ensembles/crew.md": md("name: crew\ndescription: x\nelements: [guard] # all of them"),
};
const elementsOf = (user) => snapshot(user.portfolio, (path) => !path.startsWith(".troupe"));
const open = async (files) => {
  const user = world(files, RELAXED);
  return { user, ...(await inProcess(user)) };
};
const rename = (element_name, new_name, element_type) => ["rename_element", { element_name, new_name, element_type }];
const ENTRY = ["addEntry", { content: "x" }];

describe("renaming", () => {
  test("one prompt in plain words moves the file, and changes only the references to it", async () => {
    const crew = (name) =>
      md(
        `name: crew\ndescription: x\nelements:\n  - name: ${name} # first\n    type: persona\n  - name: other\n    dependencies: [${name}]`,
        "Mentions tides.",
      );
    const agent = (name) => md(`name: a\ndescription: x\nactivates:\n  personas: [${name}]\n  skills: [tides]`);
    const user = world({
      "personas/sea/tides.md": md("name: tides # short\ndescription: x"),
      "skills/tides.md": md("name: tides\ndescription: x"),
      "ensembles/crew.md": crew("tides"),
      "agents/a.md": agent("Tides"),
    });
    const ai = await user.connectInProcess({ answer: accept });
    const result = await ai.ok(...rename("tides", "Tide Expert", "persona"));
    expect(result.updated).toEqual(["agents/a.md", "ensembles/crew.md"]);
    expect(ai.prompts.map((prompt) => prompt.split("\n")[0])).toEqual([
      'Rename the persona "tides" to "Tide Expert", also in the agent "a" and the ensemble "crew"?',
    ]);
    expect(elementsOf(user)).toEqual({
      "personas/sea/tide-expert.md": md("name: Tide Expert # short\ndescription: x"),
      "skills/tides.md": md("name: tides\ndescription: x"),
      "ensembles/crew.md": crew("Tide Expert"),
      "agents/a.md": agent("Tide Expert"),
    });
  });

  test.each(["Sign Off", "sign-off", `Jo's "end"`, "2026", "結び"])(
    "includes still render after a rename to %s",
    async (name) => {
      const { call } = await open({
        "templates/foot.md": md("name: foot\ndescription: x", "Bye"),
        "templates/page.md": md("name: page\ndescription: x", "A {{> foot}} B {{> 'foot' }} foot"),
      });
      const render = async () => (await call("render", { element_name: "page" })).data.content;
      const before = await render();
      await call(...rename("foot", name));
      expect(await render()).toBe(before);
    },
  );

  test.runIf(isPosix)("a skill's folder moves whole, and an old version is restored under the new name", async () => {
    const { user, call } = await open({
      "skills/a/SKILL.md": md("name: a\ndescription: First"),
      "skills/a/x/run.sh": "ls",
    });
    symlinkSync("x/run.sh", join(user.portfolio, "skills/a/link"));
    await call("edit_element", { element_name: "a", description: "Second", files: { "x/run.sh": "pwd" } });
    await call(...rename("a", "b"));
    expect(user.has("skills/a")).toBe(false);
    expect(lstatSync(join(user.portfolio, "skills/b/link")).isSymbolicLink()).toBe(true);
    await call.fails("INVALID_INPUT", "restore_element", { element_name: "b" });
    const { items } = (await call("list_backups", { element_name: "b" })).data;
    await call("restore_element", { backup_id: items[1].backup_id });
    expect([user.read("skills/b/SKILL.md"), user.read("skills/b/x/run.sh")]).toEqual([
      md("name: b\ndescription: First"),
      "ls",
    ]);
  });

  test.each(["guard", "crew"])(
    "a guard that is active as %s holds in every workspace, with no question",
    async (root) => {
      const { call, asPerson, troupe } = await open(GUARDED);
      const other = { workspace: troupe.workspace.sibling("other") };
      await call("activate_element", { element_name: root }, other);
      await call("activate_element", { element_name: root });
      await call(...rename("guard", "keeper"));
      await call(...rename("crew", "band"));
      for (const as of [{}, other]) expect((await call.fails("DENIED", ...ENTRY, as)).error).toContain('"keeper"');
      await asPerson("deactivate_element", { element_name: root === "guard" ? "keeper" : "band" });
      await call(...ENTRY);
    },
  );

  test("allow rules that the person agreed to stay, and are not asked about again", async () => {
    const user = world({ "skills/free.md": withPolicy("free", { allow: ["rename_element"] }) });
    const { call, asPerson } = await inProcess(user);
    await asPerson("activate_element", { element_name: "free", scope: "everywhere" });
    await call(...rename("free", "b"));
    await call(...rename("b", "c"));
    expect((await call("get_element", { element_name: "c" })).data.active).toBe(true);
  });

  test.each([
    ["edit_element", "rename_element"],
    ["create_element", "rename_element"],
    ["delete_element", "rename_element"],
    ["create_element", "copy_element"],
  ])("denying %s stops %s", async (rule, operation) => {
    const { call } = await open({ "skills/guard.md": withPolicy("guard", { deny: [rule] }) });
    await call("activate_element", { element_name: "guard" });
    await call.fails("DENIED", operation, { element_name: "guard", new_name: "b" });
  });

  test("an agent's run and its block follow it", async () => {
    const { call, troupe, user } = await open({ "agents/a.md": md("name: a\ndescription: x") });
    await call("execute_agent", { element_name: "a", parameters: { objective: "Tidy up" } });
    await call(...rename("a", "b"));
    const step = { element_name: "b", stepDescription: "Looked", outcome: "success" };
    await call("record_execution_step", step);
    const { workspace } = troupe;
    const block = { id: "1", agent: "b", file: join(user.portfolio, "agents/b.md"), reason: "x", since: "" };
    await workspace.store.update(workspace.key("blocks"), () => [block]);
    await call(...rename("b", "c"));
    await call.fails("DENIED", "record_execution_step", { ...step, element_name: "c" });
  });

  test("a memory keeps its marks when renamed, and a copy is not the person's words", async () => {
    const memory = (name) =>
      `metadata:\n  name: ${name}\n  local_only: true\n  belongsTo: everywhere\nentries:\n  - id: e1\n    content: Tabs\n    by: person\n`;
    const { user, call } = await open({ "memories/2026-01-02/a.yaml": memory("a") });
    await call(...rename("a", "b"));
    expect(elementsOf(user)).toEqual({ "memories/2026-01-02/b.yaml": memory("b") });
    const { path } = (await call("copy_element", { element_name: "b", new_name: "c" })).data;
    expect(user.read(path)).toBe(memory("c").replace("    by: person\n", ""));
  });

  test.each([
    ["ALREADY_EXISTS", "Other"],
    ["INVALID_INPUT", "../x"],
    ["INVALID_INPUT", " "],
  ])("%s for the name %j, and nothing changes", async (code, new_name) => {
    const { user, call } = await open({ ...GUARDED, "skills/other.md": md("name: other") });
    const before = elementsOf(user);
    for (const operation of ["rename_element", "copy_element"])
      await call.fails(code, operation, { element_name: "guard", new_name });
    expect(elementsOf(user)).toEqual(before);
  });

  test("a write that fails takes the move back", async () => {
    const { user, call } = await open(GUARDED);
    await call("activate_element", { element_name: "guard" });
    // A file where history needs a folder.
    user.write({ ".troupe/history/ensembles": "" });
    await call.fails("UNAVAILABLE", ...rename("guard", "keeper"));
    expect(elementsOf(user)).toEqual(GUARDED);
    expect((await call("get_element", { element_name: "guard" })).data.active).toBe(true);
  });

  test("a journal that Troupe did not write moves nothing", async () => {
    const { user, call } = await open({ ...GUARDED, "skills/empty.md": md("name: empty") });
    await call("activate_element", { element_name: "guard" });
    const [from, to] = ["guard", "empty"].map((name) => ({ name, path: `skills/${name}.md` }));
    user.write({ ".troupe/move.json": JSON.stringify({ move: { type: "skill", from, to }, files: [], reason: "x" }) });
    await call.fails("DENIED", ...ENTRY);
  });

  test.runIf(isPosix).each([
    ["move.json", "guard"],
    ["keeper.md", "keeper"],
    ["guard.md", "keeper"],
    ["crew.md", "keeper"],
  ])("killed after the write of %s, the guard holds and ends up wholly as %s", async (file, name) => {
    const { user, call, troupe } = await open(GUARDED);
    await call("activate_element", { element_name: "crew" });
    // The second rename onto keeper.md is the one that replaces the old text.
    const [ending, nth] = file === "guard.md" ? ["keeper.md", 2] : [file, 1];
    writeFiles(user.home, {
      "kill.cjs": `const fs = require("fs"), { renameSync } = fs; let seen = 0;
        fs.renameSync = (from, to) => { renameSync(from, to);
          if (to.endsWith("${ending}") && ++seen === ${nth}) process.kill(process.pid, "SIGKILL"); };`,
    });
    const env = { NODE_OPTIONS: `--require "${join(user.home, "kill.cjs")}"` };
    await user.cli.fails("a signal", ["call", "rename_element", '{"name":"guard","new_name":"keeper"}'], { env });
    // As the hook sees it, which finishes nothing.
    const here = await activeHere(troupe.workspace, user.project, portfolioView(troupe.services.portfolio));
    expect(here.elements.flatMap(({ policy }) => policy?.deny ?? [])).toEqual(["addEntry"]);
    expect((await call.fails("DENIED", ...ENTRY)).error).toContain(`"${name}"`);
    expect(elementsOf(user)).toEqual(JSON.parse(JSON.stringify(GUARDED).replaceAll("guard", name)));
    expect(user.has(".troupe/move.json")).toBe(false);
  });
});

test("a copy has the skill's files, and leaves the original as it is", async () => {
  const files = { "skills/a/SKILL.md": md("name: a # mine\ndescription: x"), "skills/a/run.sh": "ls" };
  const { user, call } = await open(files);
  await call("copy_element", { element_name: "a", new_name: "b" });
  expect(elementsOf(user)).toEqual({
    ...files,
    "skills/b/SKILL.md": md("name: b # mine\ndescription: x"),
    "skills/b/run.sh": "ls",
  });
});
