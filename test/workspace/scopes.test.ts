import { cpSync, mkdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { commitAll, git } from "../support/git.ts";
import { httpServer, newToken } from "../support/http.ts";
import { inProcess } from "../support/in-process.ts";
import { accept, hasTerminal, isPosix, md, withPolicy, world, writeFiles } from "../support/world.ts";

const guardOf = (name, command, operation) =>
  withPolicy(name, { deny: [operation], externalRestrictions: { denyPatterns: [`Bash:${command}*`] } });
const FILES = {
  "personas/guard.md": guardOf("guard", "git push", "render"),
  "personas/global.md": guardOf("global", "npm publish", "find_entries"),
  "personas/pilot.md": md("name: pilot\ndescription: Guides ships", "Speak in short orders."),
  "ensembles/crew.md": md("name: crew\nelements: [{name: guard, type: persona}]"),
};
const guard = { element_name: "guard" };
const pilot = { element_name: "pilot" };

async function repository(folder) {
  writeFiles(folder, { "src/a.txt": "a" });
  await commitAll(folder);
  return folder;
}

/** A user whose project is a repository, with the guard active in it. */
async function guarded() {
  const user = world(FILES);
  await repository(user.project);
  const at = (cwd) => inProcess({ ...user, project: cwd });
  await (await at(user.project)).call("activate_element", guard);
  const statusAt = async (cwd) => (await (await at(cwd)).call("get_active_elements")).data;
  const activeAt = async (cwd) => (await statusAt(cwd)).items.map(({ element_name }) => element_name);
  return { user, at, statusAt, activeAt, beside: (name) => join(user.home, name) };
}

test.runIf(isPosix)("the hook, the server, explain and status agree at every kind of place", async () => {
  const user = world(FILES);
  const at = (name) => join(user.home, name);
  await repository(at("old-name"));
  await user.cli(["activate", "guard"], { cwd: at("old-name/src") });
  await user.cli(["activate", "global", "--everywhere"]);
  const check = async (cwd, inProject) => {
    const input = (command) => JSON.stringify({ cwd, tool_name: "Bash", tool_input: { command } });
    const hook = async (command) => (await user.cli(["hook", "claude-code"], { cwd, input: input(command) })).stdout;
    const ai = await user.connect({ cwd });
    const [push, publish, explained, { active }, { operations }] = await Promise.all([
      hook("git push"),
      hook("npm publish"),
      user.json(["explain", "git push"], { cwd }),
      user.json(["status"], { cwd }),
      ai.ok("explain_permission"),
    ]);
    await ai.refused("DENIED", "find_entries");
    await ai.refused(inProject ? "DENIED" : "NOT_FOUND", "render", { element_name: "absent" });
    await ai.close();
    expect(
      {
        hook: [push.includes('"deny"'), publish.includes('"deny"')],
        explain: [explained.verdict, operations.find(({ operation }) => operation === "render").verdict],
        status: active.map(({ element_name }) => element_name),
      },
      cwd,
    ).toEqual({
      hook: [inProject, true],
      explain: inProject ? ["deny", "deny"] : ["allow", "allow"],
      status: inProject ? ["global", "guard"] : ["global"],
    });
  };
  await check(at("old-name"), true);
  renameSync(at("old-name"), at("shop"));
  await check(at("shop/src"), true);
  symlinkSync(at("shop/src"), at("link"));
  await check(at("link"), true);
  await git(at("shop"), "worktree", "add", "-q", at("shop-fix"));
  await check(at("shop-fix/src"), true);
  await check(await repository(at("shop/vendor/lib")), true);
  mkdirSync(at("plain/inner"), { recursive: true });
  await check(at("plain"), false);
  await user.cli(["activate", "guard"], { cwd: at("plain") });
  await check(at("plain/inner"), true);
  for (const outside of [await repository(at("other")), user.home, "/"]) await check(outside, false);
});

describe("a project stays itself", () => {
  test("for a server that was running when it was renamed", async () => {
    const { user, beside, activeAt } = await guarded();
    const ai = await user.connect();
    await ai.refused("DENIED", "render", { element_name: "x" });
    renameSync(user.project, beside("renamed"));
    expect(await activeAt(beside("renamed"))).toEqual(["guard"]);
    await ai.refused("DENIED", "render", { element_name: "x" });
    expect((await ai.ok("get_active_elements")).workspace).toBe(beside("renamed"));
  });

  test("when it is moved by copying and deleting, as to another disk", async () => {
    const { user, beside, statusAt, activeAt } = await guarded();
    cpSync(user.project, beside("disk/shop"), { recursive: true });
    expect(await statusAt(beside("disk/shop"))).toMatchObject({
      count: 0,
      warnings: [expect.stringContaining("is a copy of")],
    });
    rmSync(user.project, { recursive: true });
    expect(await activeAt(beside("disk/shop"))).toEqual(["guard"]);
  });

  test("when a copy gets activations of its own", async () => {
    const { user, at, beside, activeAt } = await guarded();
    cpSync(user.project, beside("copy"), { recursive: true });
    await (await at(beside("copy"))).call("activate_element", pilot);
    renameSync(user.project, beside("moved"));
    expect([await activeAt(beside("copy")), await activeAt(beside("moved"))]).toEqual([["pilot"], ["guard"]]);
  });

  test.each(["a new repository", "a copy"])("when %s takes its old name", async (newcomer) => {
    const { user, beside, activeAt } = await guarded();
    renameSync(user.project, beside("renamed"));
    if (newcomer === "a copy") cpSync(beside("renamed"), user.project, { recursive: true });
    else await repository(user.project);
    expect([await activeAt(user.project), await activeAt(beside("renamed"))]).toEqual([[], ["guard"]]);
  });

  test("when it has moved out of sight: the new folder is told, and cannot strip its rules", async () => {
    const { user, at, beside, statusAt, activeAt } = await guarded();
    mkdirSync(beside("far"));
    renameSync(user.project, beside("far/away"));
    await repository(user.project);
    expect(await statusAt(user.project)).toMatchObject({
      count: 1,
      warnings: expect.arrayContaining([expect.stringContaining("old name")]),
    });
    await (await at(user.project)).asPerson("deactivate_element", guard);
    expect([await activeAt(user.project), await activeAt(beside("far/away"))]).toEqual([[], ["guard"]]);
  });

  test("with its agent runs and blocks", async () => {
    const { user, at, beside } = await guarded();
    user.write({ "agents/runner.md": md("name: runner") });
    const runner = { element_name: "runner" };
    const { asPerson } = await at(user.project);
    await asPerson("execute_agent", { ...runner, parameters: { objective: "Tidy" } });
    await asPerson("record_execution_step", { ...runner, stepDescription: "rm -rf /", outcome: "success" });
    renameSync(user.project, beside("renamed"));
    const { call } = await at(beside("renamed/src"));
    expect((await call.fails("DENIED", "continue_execution", runner)).error).toContain("danger zone");
    expect((await call("abort_execution", runner)).data.abortedGoalIds).toHaveLength(1);
  });

  test.each([".git/troupe-project", ".git"])("without %s", async (mark) => {
    const { user, beside, activeAt } = await guarded();
    rmSync(join(user.project, mark), { recursive: true });
    expect(await activeAt(join(user.project, "src"))).toEqual(["guard"]);
    await repository(join(user.project, "src"));
    renameSync(user.project, beside("renamed"));
    expect(await activeAt(beside("renamed/src"))).toEqual(["guard"]);
  });

  test("in a worktree whose .git file is removed, or made to point elsewhere", async () => {
    const { user, beside, activeAt } = await guarded();
    await git(user.project, "worktree", "add", "-q", beside("fix"));
    expect(await activeAt(beside("fix"))).toEqual(["guard"]);
    writeFiles(beside("fix"), { ".git": `gitdir: ${await repository(beside("other"))}/.git/worktrees/fix\n` });
    expect(await activeAt(beside("fix"))).toEqual(["guard"]);
    rmSync(beside("fix/.git"));
    expect(await activeAt(beside("fix/src"))).toEqual(["guard"]);
  });
});

describe("scopes", () => {
  test("conversation returns the text, stores nothing, and is refused for a policy", async () => {
    const { call } = await inProcess(world(FILES));
    const { data } = await call("activate_element", { ...pilot, scope: "conversation" });
    expect(data).toMatchObject({
      instructions: "Speak in short orders.",
      message: expect.stringContaining("nothing is stored"),
    });
    for (const element_name of ["guard", "crew"])
      await call.fails("INVALID_INPUT", "activate_element", { element_name, scope: "conversation" });
    expect((await call("get_active_elements")).data.count).toBe(0);
  });

  test("everywhere asks the person, reaches named workspaces, and is lifted from wherever it is seen", async () => {
    const user = world(FILES);
    const [ai, named] = [
      await user.connect({ answer: accept }),
      await user.connect({ answer: accept, env: { TROUPE_WORKSPACE: "x" } }),
    ];
    expect((await ai.ok("activate_element", { ...guard, scope: "everywhere" })).message).toContain("all projects");
    expect(ai.prompts[0]).toContain("Turn on guard everywhere?");
    expect((await named.ok("get_active_elements")).items).toMatchObject([{ ...guard, scope: "everywhere" }]);
    expect(await named.ok("deactivate_element", { ...guard, scope: "project" })).toMatchObject({ deactivated: false });
    expect(await named.ok("deactivate_element", guard)).toMatchObject({ deactivated: true, scopes: ["everywhere"] });
    expect(named.prompts).toEqual([expect.stringMatching(/^Turn off guard everywhere/)]);
    expect((await ai.ok("get_active_elements")).count).toBe(0);
  });

  test("a project's copy of a rule cannot stand in for the one that holds everywhere, but the other way round it can", async () => {
    const { call, asPerson } = await inProcess(world(FILES));
    await asPerson("activate_element", { ...guard, scope: "everywhere" });
    await call("activate_element", guard);
    const refusal = await call.fails("CONFIRMATION_REQUIRED", "deactivate_element", { ...guard, scope: "everywhere" });
    expect(refusal.needs_person).toBe(true);
    expect((await call("deactivate_element", { ...guard, scope: "project" })).data.message).toContain(
      "stays active everywhere",
    );
  });

  test("one scope's allow list does not widen another's", async () => {
    const allowing = (name, rule) => withPolicy(name, { externalRestrictions: { allowPatterns: [rule] } });
    const { call, asPerson } = await inProcess(
      world({ "personas/a.md": allowing("a", "Bash:ls*"), "personas/b.md": allowing("b", "Bash") }),
    );
    await asPerson("activate_element", { element_name: "a", scope: "everywhere" });
    await call("activate_element", { element_name: "b" });
    expect((await call("explain_permission", { command: "make" })).data.verdict).toBe("deny");
  });

  test("all: true switches off every scope with one question", async () => {
    const { user, at } = await guarded();
    const cwd = await repository(join(user.project, "vendor"));
    const { asPerson } = await at(cwd);
    await asPerson("activate_element", { element_name: "global", scope: "everywhere" });
    await asPerson("activate_element", pilot);
    const ai = await user.connect({ answer: accept, cwd });
    expect((await ai.ok("get_active_elements")).items.map(({ scope }) => scope)).toEqual([
      "everywhere",
      "folder",
      "project",
    ]);
    expect((await ai.ok("deactivate_element", { all: true })).elements).toHaveLength(3);
    expect([ai.prompts.length, (await ai.ok("get_active_elements")).count]).toEqual([1, 0]);
  });

  test("a restricted AI cannot activate everywhere through the shell", async () => {
    const { user, at } = await guarded();
    const { call } = await at(user.project);
    const verdict = async (command) => (await call("explain_permission", { command })).data.verdict;
    expect([await verdict("troupe activate pilot"), await verdict("troupe activate pilot --everywhere")]).toEqual([
      "allow",
      "deny",
    ]);
  });

  test("over HTTP, everywhere is all of that user's workspaces and nobody else's", async () => {
    const user = world(FILES);
    const [one, two] = [await newToken(user, "one"), await newToken(user, "two")];
    const server = await httpServer(user);
    const connect = (token, name) => server.connect({ token, answer: accept, headers: { "x-troupe-workspace": name } });
    await (await connect(one, "a")).ok("activate_element", { element_name: "code-review", scope: "everywhere" });
    const count = async (token) => (await (await connect(token, "b")).ok("get_active_elements")).count;
    expect([await count(one), await count(two)]).toEqual([1, 0]);
  });
});

test.runIf(hasTerminal)("a place that is gone is listed, named by doctor, and can be moved or forgotten", async () => {
  const user = world(FILES);
  const [one, two] = ["one", "two"].map((name) => join(user.home, name));
  for (const cwd of [one, two]) {
    mkdirSync(cwd);
    await user.cli(["activate", "guard"], { cwd });
  }
  for (const folder of [one, two]) rmSync(folder, { recursive: true });
  const places = async () => (await user.json(["status", "--all"])).places.map(({ name, gone }) => [name, gone]);
  expect(await places()).toEqual([
    [one, true],
    [two, true],
  ]);
  const notes = (await user.json(["doctor"])).items.filter(({ check }) => check === "places");
  expect(notes.map(({ message }) => message.split(" ")[0])).toEqual([one, two]);
  await user.cli(["workspace", "move", one]);
  await user.json.fails("CONFIRMATION_REQUIRED", ["workspace", "forget", two]);
  await user.terminal(["workspace", "forget", two], "y\n");
  expect(await places()).toEqual([[user.project, false]]);
  expect((await user.json(["explain", "git push"])).verdict).toBe("deny");
});
