import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { guardFromSettings } from "../../../src/features/packages/settings-guard.ts";
import { scratchFolder, world, writeFiles } from "../../support/world.ts";

function convert(path, permissions) {
  const home = scratchFolder();
  mkdirSync(join(home, "app/.git"), { recursive: true });
  writeFiles(home, { [path]: typeof permissions === "string" ? permissions : JSON.stringify({ permissions }) });
  const guard = guardFromSettings(join(home, path), [], { platform: process.platform, home, env: {} });
  return { ...guard, rules: guard.element.metadata.gatekeeper.externalRestrictions };
}

test("a project's settings become a guard that holds once it is activated, and follows their changes", async () => {
  const user = world({});
  const settings = (deny) => ({
    ".claude/settings.json": `\ufeff// ours\n{"permissions": {"deny": ["${deny}", "Bash(command:x)",], "ask": ["Bash(git push:*)"], "allow": ["Bash(ls)"]}}`,
  });
  writeFiles(user.project, settings("Read(/keys/)"));
  const { stdout } = await user.cli(["import", ".claude/settings.json"]);
  expect(stdout).toMatch(/Allow rules are left \(1\): there they skip a prompt/);
  expect(stdout).toMatch(/"Bash\(command:x\)" is left out, since it can never match/);
  expect(stdout).toMatch(/Next: troupe activate project-rules\n$/);
  await user.cli(["activate", "project-rules"]);
  const judged = await user.json(["explain", "--replay", "-"], { input: "cat keys/a\ngit push\nmake" });
  expect(judged).toMatchObject({ denied: 1, asked: 1, passed: 1 });
  writeFiles(user.project, settings("Read(/vault/)"));
  expect((await user.json(["import", "--check"])).items).toMatchObject([{ status: "replace" }]);
});

test("in the user's own settings, /path starts at their folder", () => {
  const { rules, next, warnings } = convert(".claude/settings.json", {
    deny: ["Read(/keys/**)", "Read(//etc)", "Read(.env)"],
  });
  expect(rules).toEqual({ denyPatterns: ["Read(~/.claude/keys/**)", "Read(//etc)", "Read(.env)"] });
  expect(warnings).toEqual([expect.stringContaining("becomes")]);
  expect(next).toBe("troupe activate claude-user-rules --everywhere");
});

test("settings below the repository's root keep their own folder", () => {
  const { rules, next } = convert("app/web/.claude/settings.local.json", {
    ask: ["Edit(/a)", "Edit(./a/b)", "Edit(a/**)"],
  });
  expect(rules).toEqual({ confirmPatterns: ["Edit(/web/a)", "Edit(/web/a/b)", "Edit(a/**)"] });
  expect(next).toBe("troupe activate web-local-rules");
});

test("a negation becomes an exception to the relative rules before it", () => {
  const deny = ["Read(*.env)", "Read(~/a.env)", "Read(keys/**)", "Edit(*.env)", "Read(!sample.env)", "Read(b.env)"];
  expect(convert("app/.claude/settings.json", { deny }).rules.denyPatterns).toEqual([
    { pattern: "Read(*.env)", except: ["Read(sample.env)"] },
    ...["Read(~/a.env)", "Read(keys/**)", "Edit(*.env)", "Read(b.env)"],
  ]);
});

test("what is no rule is named and left out", () => {
  const { rules, warnings } = convert("app/.claude/settings.json", {
    deny: [7, "", "Read(!a)", "Bash(rm", "Bash", "Bash"],
  });
  expect(rules).toEqual({ denyPatterns: ["Bash"] });
  expect(warnings).toHaveLength(4);
});

test.each([
  ['{"permissions": ', /cannot be read as JSON.*line 1/],
  ['{"name": "x"}', /no "permissions"/],
  [{ deny: "Bash" }, /not a list/],
  [{ allow: ["Bash"] }, /no deny or ask rule.*Allow rules are left/],
  [{ deny: Array.from({ length: 501 }, (_, at) => `Bash(x${at})`) }, /over 500 rules/],
])("settings that make no guard say why: %#", (given, why) =>
  expect(() => convert("app/.claude/settings.json", given)).toThrow(why),
);
