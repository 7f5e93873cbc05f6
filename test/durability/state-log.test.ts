import { spawnSync } from "node:child_process";
import { copyFileSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasTerminal, isPosix, md, RELAXED, withPolicy, world } from "../support/world.ts";

const FILES = {
  ...Object.fromEntries([..."abcdef"].map((name) => [`skills/${name}.md`, md(`name: ${name}`)])),
  "personas/guard.md": withPolicy("guard", { deny: ["delete_*"] }),
};
const a = { element_name: "a" };
const LS = { input: '{"tool_name":"Bash","tool_input":{"command":"ls"}}' };
const stateOf = (user, ending = "") => join(user.home, `.troupe/state.db${ending}`);
const removeSideFiles = (user) => {
  for (const ending of ["-wal", "-shm"]) rmSync(stateOf(user, ending), { force: true });
};
/** With timers that never fire, what a server commits stays in the log. */
const NO_CHECKPOINT = {
  env: { NODE_OPTIONS: "--import=data:text/javascript,setTimeout=()=>({unref(){return(this)}})" },
};

async function killedWithGuardInLog() {
  const user = world(FILES, RELAXED);
  const ai = await user.connect(NO_CHECKPOINT);
  await ai.activate("guard");
  process.kill(ai.pid, "SIGKILL");
  await ai.close();
  expect(statSync(stateOf(user, "-wal")).size).toBeGreaterThan(0);
  return user;
}

test.runIf(spawnSync("strace", ["true"]).status === 0)(
  "an activation syncs one file once, before it answers",
  async () => {
    const user = world(FILES);
    const trace = join(user.home, "trace");
    const through = ["strace", "-f", "-y", "-s", "200", "-e", "trace=fsync,fdatasync,write", "-o", trace];
    const ai = await user.connect({ ...NO_CHECKPOINT, through });
    for (const name of "abcdef") await ai.activate(name);
    process.kill(Number(readFileSync(`/proc/${ai.pid}/task/${ai.pid}/children`, "utf8")), "SIGKILL");
    await ai.close();
    const beforeEachAnswer = readFileSync(trace, "utf8")
      .split(/ write\(1<.*activated.*/)
      .slice(1, -1);
    const synced = beforeEachAnswer.map((part) => [...part.matchAll(/sync\(\d+<.*\/(.*)>/g)].map(([, file]) => file));
    expect(synced).toEqual(Array(5).fill(["state.db-wal"]));
  },
);

describe.runIf(isPosix)("the state's write-ahead log", () => {
  test("gives the next process what a killed one had acknowledged, and is then emptied", async () => {
    const user = await killedWithGuardInLog();
    await user.cli(["status"]);
    removeSideFiles(user);
    await (await user.connect()).refused("DENIED", "delete_element", a);
  });

  test.each([
    ["removed", removeSideFiles],
    ["cut short", (user) => truncateSync(stateOf(user, "-wal"), statSync(stateOf(user, "-wal")).size - 1)],
  ])("is missed if it is %s with commits in it", async (_how, damage) => {
    const user = await killedWithGuardInLog();
    damage(user);
    expect(await (await user.connect()).refused("UNAVAILABLE", "delete_element", a)).toMatchObject({
      error: expect.stringContaining("state.db-wal"),
      hint: expect.stringContaining("--reset-state"),
    });
    await user.cli.fails(2, ["hook", "claude-code"], LS);
    if (!hasTerminal) return;
    await user.terminal(["doctor", "--reset-state"], "y\n");
    await user.cli(["activate", "guard"]);
  });

  test.each([5000, 100, 0])("drops no restriction if the database under it is cut to %i bytes", async (size) => {
    const user = await killedWithGuardInLog();
    truncateSync(stateOf(user), size);
    for (let start = 0; start < 2; start++) {
      const ai = await user.connect();
      expect(["DENIED", "UNAVAILABLE"]).toContain((await ai.call.either("delete_element", a)).code);
      await ai.close();
    }
  });

  test("is emptied soon after a commit, so that the database alone is a whole copy", async () => {
    const user = world(FILES, RELAXED);
    const ai = await user.connect();
    await ai.activate("guard");
    await expect.poll(() => statSync(stateOf(user, "-wal")).size, { timeout: 20_000 }).toBe(0);
    copyFileSync(stateOf(user), join(user.home, "copy"));
    await ai.activate("a");
    await ai.close();
    copyFileSync(join(user.home, "copy"), stateOf(user));
    expect((await user.json(["status"])).active).toMatchObject([{ element_name: "guard" }]);
  });

  test.each([
    ["removed", removeSideFiles],
    ["cut short", (user) => truncateSync(stateOf(user, "-shm"))],
  ])("stops a running server, which would miss a new restriction, if its index is %s", async (_how, damage) => {
    const user = world(FILES, RELAXED);
    await user.cli(["activate", "a"]);
    const ai = await user.connect();
    await ai.ok("get_element", a);
    damage(user);
    expect((await ai.refused("UNAVAILABLE", "delete_element", a)).hint).toContain("Restart");
    await ai.close();
    expect((await user.json(["status"])).active).toMatchObject([{ element_name: "a" }]);
  });

  test("stays small when every writer ends before it would empty it", async () => {
    const user = world(FILES);
    await user.cli(["activate", "a"]);
    const ai = await user.connect(NO_CHECKPOINT);
    const sizes = [];
    for (let round = 0; round < 50; round++) {
      await ai.ok(round % 2 ? "activate_element" : "deactivate_element", a);
      sizes.push(statSync(stateOf(user, "-wal")).size);
    }
    expect(Math.max(...sizes)).toBeLessThan(300_000);
  });

  test("does not hide from a running server that a copy was written over the database", async () => {
    const user = world(FILES, RELAXED);
    await user.cli(["activate", "a"]);
    const copy = readFileSync(stateOf(user));
    await user.cli(["deactivate", "a"]);
    const ai = await user.connect();
    expect((await ai.ok("get_active_elements")).items).toEqual([]);
    writeFileSync(stateOf(user), copy);
    expect((await ai.ok("get_active_elements")).items).toMatchObject([{ element_name: "a" }]);
  });

  test("takes no commit once it is removed, since nobody else would find it", async () => {
    const user = world(FILES, RELAXED);
    await user.cli(["activate", "a"]);
    const ai = await user.connect();
    await ai.ok("get_element", a);
    rmSync(stateOf(user, "-wal"));
    await ai.refused("UNAVAILABLE", "activate_element", { element_name: "guard" });
  });
});

test("processes that start together on a new home all get its state", async () => {
  const user = world(FILES);
  await Promise.all([..."abcdef"].map((name) => user.cli(["activate", name])));
  expect((await user.json(["status"])).active).toHaveLength(6);
});
