import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { inProcess } from "../support/in-process.ts";
import { CLI, isPosix, md, snapshot, world, writeFiles } from "../support/world.ts";

const skill = (name, body?) => md(`name: ${name}\ndescription: Does ${name}`, body);
const BEFORE = { "skills/old/SKILL.md": skill("old"), "skills/old/dropped.md": "Dropped" };
const AFTER = {
  "skills/old/SKILL.md": skill("old", "Changed."),
  "skills/new/SKILL.md": skill("new"),
  ...Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`skills/new/notes/${n}.md`, `Note ${n}`])),
};

/** Loaded before the command: it dies on the way into one rename in the portfolio, and counts the syncs. */
const PRELOAD = `
const fs = require("node:fs");
const { renameSync, fsyncSync } = fs;
let renames = 0, syncs = 0;
fs.renameSync = (from, to) => {
  if (from !== to && /skills|commit/.test(to) && ++renames === Number(process.env.DIE_AT)) process.kill(process.pid, "SIGKILL");
  renameSync(from, to);
};
fs.fsyncSync = (descriptor) => (syncs++, fsyncSync(descriptor));
process.on("exit", () => fs.writeFileSync("syncs", String(syncs)));`;

function importing(dieAt) {
  const user = world(BEFORE);
  writeFiles(join(user.project, "kit"), AFTER);
  writeFiles(user.project, { "preload.cjs": PRELOAD });
  const args = ["--require", "./preload.cjs", CLI, "import", "kit", "--overwrite", "--yes"];
  const { signal } = spawnSync(process.execPath, args, { cwd: user.project, env: { ...user.env, DIE_AT: dieAt } });
  const settled = async () => {
    await (await inProcess(user)).call("list_elements");
    return snapshot(user.portfolio, (path) => !/(^|\/)\.troupe/.test(path));
  };
  return { user, signal, settled };
}

test.runIf(isPosix).each([
  [1, "nothing", BEFORE],
  [2, "all", AFTER],
  [3, "all", AFTER],
  [4, "all", AFTER],
])("an import that is killed at rename %i leaves %s", async (dieAt, _what, files) => {
  const { signal, settled } = importing(dieAt);
  expect(signal).toBe("SIGKILL");
  expect(await settled()).toEqual(files);
});

test.runIf(isPosix)("a file that was saved after the crash is kept", async () => {
  const { user, settled } = importing(2);
  const mine = { "skills/old/SKILL.md": skill("old", "Mine."), "skills/old/dropped.md": "Mine" };
  user.write(mine);
  expect(await settled()).toEqual({ ...AFTER, ...mine });
});

test("an import syncs at most once for each file", async () => {
  const { user, settled } = importing(0);
  expect(Number(readFileSync(join(user.project, "syncs"), "utf8"))).toBeLessThan(130);
  expect(await settled()).toEqual(AFTER);
});
