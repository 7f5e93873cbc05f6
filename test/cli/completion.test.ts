import { expect, test } from "vitest";
import { CLI, isPosix, md, run, world } from "../support/world.ts";

test.runIf(isPosix).each([
  [["act"], "activate"],
  [["setup", "--d"], "--dry-run"],
  [["setup", "claude"], "claude-desktop claude-code"],
  [["show", "skill", ""], "tide-touch-x"],
])("bash completes %j", async (words, expected) => {
  const user = world({ "skills/a.md": md("name: Tide $(touch x)"), "personas/b.md": md("name: b") });
  const script = `troupe() { "$NODE" "$CLI" "$@"; }; eval "$(troupe completion bash)"; COMP_WORDS=(troupe "$@"); COMP_CWORD=$#; _troupe; echo "\${COMPREPLY[*]}"`;
  expect(
    (
      await run("bash", ["-c", script, "bash", ...words], {
        cwd: user.project,
        env: { ...user.env, NODE: process.execPath, CLI },
      })
    ).stdout.trim(),
  ).toBe(expected);
});
