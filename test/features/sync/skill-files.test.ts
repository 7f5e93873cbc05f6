import { chmodSync, lstatSync, renameSync, rmSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { LIMITS } from "../../../src/base/limits.ts";
import { commitAll, git } from "../../support/git.ts";
import { inProcess } from "../../support/in-process.ts";
import { isPosix, md, RELAXED, scratchFolder, world, writeFiles } from "../../support/world.ts";

const K = "skills/knots";
const SKILL = { [`${K}/SKILL.md`]: md("name: knots") };

async function remoteWith(files) {
  const [remote, work] = [scratchFolder(), scratchFolder()];
  await git(remote, "init", "-q", "--bare", "-b", "main");
  if (!files) return remote;
  writeFiles(work, files);
  await commitAll(work);
  await git(work, "push", "-q", remote, "main");
  return remote;
}

async function machine(files, remote) {
  const user = world(files, RELAXED);
  const { asPerson } = await inProcess(user);
  const sync = async (direction = "both", mode = "merge") =>
    (await asPerson("sync_portfolio", { direction, mode, remote })).data.files.map(
      ({ action, path }) => `${action} ${path}`,
    );
  return { ...user, sync, at: (path) => join(user.portfolio, path) };
}

const pathsIn = async (remote) => (await git(remote, "ls-tree", "-r", "--name-only", "main")).trim().split("\n");

test("what a skill holds back, and a skill with too many files, are named and stop nothing", async () => {
  const remote = await remoteWith();
  const heap = Array.from({ length: LIMITS.bundledFiles + 1 }, (_, n) => [`skills/big/${n}.txt`, ""]);
  const own = [".env", ".env.example", ".venv/a.py", "data/a.csv"].map((name) => [`${K}/${name}`, "x"]);
  const user = await machine(
    {
      ...SKILL,
      ...Object.fromEntries([...heap, ...own]),
      [`${K}/.gitignore`]: "data/",
      "skills/big/SKILL.md": md("name: big"),
    },
    remote,
  );
  const skipped = (await user.sync()).filter((line) => line.startsWith("skip"));
  expect(skipped).toEqual(["skills/big", `${K}/.env`, `${K}/.venv`, `${K}/data`].map((path) => `skip ${path}`));
  expect(await pathsIn(remote)).toEqual([".env.example", ".gitignore", "SKILL.md"].map((name) => `${K}/${name}`));
});

test("what travelled before it was held back is deleted nowhere", async () => {
  const files = { ...SKILL, [`${K}/data/notes.md`]: "x", [`${K}/__pycache__/a.pyc`]: "x" };
  const remote = await remoteWith(files);
  const [user, other] = [await machine(files, remote), await machine({}, remote)];
  await other.sync();
  await user.sync();
  user.write({ [`${K}/.gitignore`]: "data/" });
  await user.sync("push", "mirror");
  await other.sync();
  await other.sync("push", "mirror");
  expect(await pathsIn(remote)).toEqual([...Object.keys(files), `${K}/.gitignore`].sort());
  expect(other.has(`${K}/data/notes.md`)).toBe(true);

  rmSync(other.at(K), { recursive: true });
  await other.sync();
  expect(await user.sync()).toContain(`skip ${K}`);
  expect(user.has(`${K}/.gitignore`)).toBe(true);
});

test.runIf(isPosix)("a link travels as its target, and one whose target moved deletes nothing", async () => {
  const remote = await remoteWith();
  const user = await machine(
    { ...SKILL, "shared/rules.md": "Rules", "shared/sails/SKILL.md": md("name: sails") },
    remote,
  );
  symlinkSync("../../shared/rules.md", user.at(`${K}/rules.md`));
  symlinkSync("../shared/sails", user.at("skills/sails"));
  await user.sync();
  expect(await git(remote, "show", `main:${K}/rules.md`)).toBe("Rules");
  renameSync(user.at("shared"), user.at("moved"));
  expect(await user.sync()).toEqual(["skip skills/sails", `skip ${K}/rules.md`]);
  expect(lstatSync(user.at("skills/sails")).isSymbolicLink()).toBe(true);
});

test("a file that cannot be written here keeps no other from arriving", async () => {
  const remote = await remoteWith({ ...SKILL, [`${K}/lib/a.py`]: "x", "personas/p.md": md("name: p") });
  const user = await machine({ ...SKILL, [`${K}/lib`]: "x" }, remote);
  expect(await user.sync("pull")).toEqual(expect.arrayContaining(["pull personas/p.md", `skip ${K}/lib/a.py`]));
});

test.runIf(isPosix)("a chmod is a change, and holds beside an edit on the other side", async () => {
  const script = `${K}/run.sh`;
  const remote = await remoteWith({ ...SKILL, [script]: "one" });
  const [user, other] = [await machine({}, remote), await machine({}, remote)];
  const runs = () => [user, other].map((one) => (statSync(one.at(script)).mode & 0o100) > 0);
  await user.sync();
  await other.sync();
  chmodSync(user.at(script), 0o755);
  expect(await user.sync()).toEqual([`push ${script}`]);
  expect(await other.sync("push")).toEqual([`skip ${script}`]);
  other.write({ [script]: "two" });
  await other.sync("push");
  await other.sync();
  await user.sync();
  expect([runs(), user.read(script)]).toEqual([[true, true], "two"]);
  chmodSync(other.at(script), 0o644);
  await other.sync();
  expect([await user.sync(), await user.sync(), runs()]).toEqual([[`pull ${script}`], [], [false, false]]);
});
