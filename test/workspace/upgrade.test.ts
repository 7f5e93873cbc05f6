import { cpSync, renameSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { expect, test } from "vitest";
import { commitAll } from "../support/git.ts";
import { inProcess } from "../support/in-process.ts";
import { isPosix, ROOT, world, writeFiles } from "../support/world.ts";

const RELEASED = join(ROOT, "test/fixtures/releases/0.1.0");

/** The released state, as if its workspace had been a subfolder of a repository. */
async function releasedInSubfolder() {
  const user = world({});
  const subfolder = join(user.project, "src");
  writeFiles(user.project, { "src/a.txt": "a", "docs/b.txt": "b" });
  await commitAll(user.project);
  cpSync(join(RELEASED, "portfolio"), user.portfolio, { recursive: true });
  cpSync(join(RELEASED, "home"), join(user.home, ".troupe"), { recursive: true });
  const old = new Database(join(user.home, ".troupe/state.db"));
  old
    .prepare("UPDATE documents SET key = replace(key, '//kept', ?), value = replace(value, '/KEPT-HOME', ?)")
    .run(`//${encodeURIComponent(subfolder)}`, user.home);
  return { user, old };
}

test.runIf(isPosix)(
  "a subfolder's activations and runs from the released state hold, also after a rename",
  async () => {
    const { user } = await releasedInSubfolder();
    await (await inProcess({ ...user, project: user.home })).call("get_active_elements");
    const renamed = join(user.home, "renamed");
    renameSync(user.project, renamed);
    const [src, docs] = [
      await inProcess({ ...user, project: join(renamed, "src") }),
      await inProcess({ ...user, project: join(renamed, "docs") }),
    ];
    const active = async ({ call }) =>
      (await call("get_active_elements")).data.items.map((one) => `${one.element_name} ${one.scope}`);
    expect(await active(src)).toEqual(["voyage project", "crew folder", "guard folder", "knots folder"]);
    expect(await active(docs)).toEqual(["voyage project"]);
    await src.call.fails("DENIED", "clear", { element_name: "log" });
    await src.call("addEntry", { element_name: "log", content: "The allow rule is still granted." });
    expect((await docs.call("abort_execution", { element_name: "voyage" })).data.abortedGoalIds).toHaveLength(1);
    expect(await active(docs)).toEqual([]);
  },
);

test("a released server that still has the state open can no longer read it, and is told why", async () => {
  const { user, old } = await releasedInSubfolder();
  const read = old.prepare("SELECT value FROM documents WHERE key = ?");
  expect(read.all("absent")).toEqual([]);
  await user.cli(["status"]);
  // The released code passes on a message with "unable to open" as it is, and calls any other damage.
  expect(() => old.prepare("SELECT value FROM documents").all()).toThrow(/unable to open.*newer Troupe/);
});
