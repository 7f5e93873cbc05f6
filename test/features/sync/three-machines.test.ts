import { renameSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { git } from "../../support/git.ts";
import { inProcess } from "../../support/in-process.ts";
import { md, scratchFolder, snapshot, world } from "../../support/world.ts";

const machine = fc.nat(2);
const move = fc.oneof(
  { weight: 4, arbitrary: fc.record({ kind: fc.constant("edit"), machine, file: fc.nat(5), line: fc.nat(2) }) },
  { weight: 2, arbitrary: fc.record({ kind: fc.constant("remember"), machine }) },
  fc.record({ kind: fc.constantFrom("create", "rename"), machine, file: fc.nat(5) }),
  {
    weight: 4,
    arbitrary: fc.record({
      kind: fc.constant("sync"),
      machine,
      direction: fc.constantFrom("both", "both", "push", "pull"),
    }),
  },
);

test("random edits and syncs on three machines end equal, with no edit lost", async () => {
  const scenario = fc.asyncProperty(fc.array(move, { minLength: 20, maxLength: 30 }), async (moves) => {
    const remote = scratchFolder();
    await git(remote, "init", "-q", "--bare");
    const users = [0, 1, 2].map(() =>
      world({ "skills/a.md": md("name: a", "x\ny\nz"), "memories/m.yaml": "name: m\nentries: []\n" }),
    );
    const machines = await Promise.all(users.map((user) => inProcess(user)));
    const files = (at) => snapshot(users[at].portfolio, (path) => !path.startsWith("."));
    const sync = async (at, direction = "both") =>
      expect(await machines[at].asPerson("sync_portfolio", { remote, direction, mode: "merge" })).toMatchObject({
        success: true,
      });
    const written = [];
    for (const at of [0, 1, 2]) await sync(at);
    for (const [step, { kind, machine: at, file, line, direction }] of moves.entries()) {
      const mark = `<${step}>`;
      const skills = Object.keys(files(at)).filter((one) => /^skills.*\.md$/.test(one));
      const path = skills[file % skills.length];
      if (kind === "sync") await sync(at, direction);
      else if (kind === "rename")
        renameSync(join(users[at].portfolio, path), join(users[at].portfolio, `skills/r${step}.md`));
      else written.push(mark);
      if (kind === "remember") await machines[at].asPerson("addEntry", { element_name: "m", content: mark });
      if (kind === "create")
        users[at].write({
          [`skills/n${file}.md`]: users[at].has(`skills/n${file}.md`)
            ? users[at].read(`skills/n${file}.md`).replace(/\n$/, `${mark}\n`)
            : md(`name: n${file}`, `x\ny\nz${mark}`),
        });
      if (kind === "edit")
        users[at].write({ [path]: users[at].read(path).replace(new RegExp(`^${"xyz"[line]}.*`, "m"), `$&${mark}`) });
    }
    for (const at of [0, 1, 2, 0, 1]) await sync(at);
    expect([files(1), files(2)]).toEqual([files(0), files(0)]);
    const all = Object.values(files(0)).join("");
    expect(written.filter((mark) => !all.includes(mark))).toEqual([]);
    expect(all).not.toContain("<<<<<<<");
  });
  await fc.assert(scenario, { seed: 8, numRuns: process.env.TROUPE_LONG_TESTS ? 60 : 2, endOnFailure: true });
}, 1_200_000);
