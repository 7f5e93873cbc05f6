import { linkSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { parsePolicy } from "../../../src/elements/policy.ts";
import { planSandbox } from "../../../src/features/sandbox/plan.ts";
import { seatbelt } from "../../../src/features/sandbox/seatbelt.ts";
import { isPosix, scratchFolder, withPolicy, world, writeFiles } from "../../support/world.ts";

/** Paths are from the project, `p` in a scratch home. `a -> b` is a symbolic link, and `a = b` a hard one. */
function planned(denyPatterns, entries) {
  const home = scratchFolder();
  const cwd = join(home, "p");
  vi.stubEnv("HOME", home);
  mkdirSync(cwd);
  for (const entry of entries) {
    const [path, kind, target] = entry.split(/ (->|=) /);
    mkdirSync(join(cwd, path, ".."), { recursive: true });
    if (kind === "->") symlinkSync(target, join(cwd, path));
    else if (kind) linkSync(join(cwd, target), join(cwd, path));
    else writeFiles(cwd, { [path]: "" });
  }
  const policy = parsePolicy("persona", { gatekeeper: { externalRestrictions: { denyPatterns } } });
  const plan = planSandbox([{ root: cwd, set: { active: [{ policy }] } }], {
    cwd,
    own: [join(home, ".troupe")],
    added: [],
  });
  const short = (path) => relative(cwd, path) || ".";
  return { ...plan, short, listed: plan.protections.map(({ level, path }) => `${level} ${short(path)}`) };
}

describe.skipIf(!isPosix)("what is protected", () => {
  test.each([
    [
      "at any depth",
      ["Read(.env*)"],
      [".ENV", "node_modules/a/.env.x", "a.env"],
      ["hidden .ENV", "hidden node_modules/a/.env.x"],
    ],
    ["a folder as one", ["Read:keys/**"], ["keys/a", "keys/b/c", "keys.txt"], ["hidden keys"]],
    [
      "the stricter of two rules",
      ["Edit:c/*", "Read:*.pem", "Write:a.pem"],
      ["a.pem", "c/b.pem", "c/d"],
      ["hidden a.pem", "read-only c", "hidden c/b.pem"],
    ],
    [
      "around an exception",
      [{ pattern: "Read:k/**", except: ["Read:k/README"] }],
      ["k/README", "k/a", "k/b/c"],
      ["hidden k/a", "hidden k/b"],
    ],
    [
      "what only another rule excepts",
      [{ pattern: "Read:.env*", except: ["Read:.env.x"] }, "Edit:.env*"],
      [".env.x"],
      ["read-only .env.x"],
    ],
    [
      "a link's target",
      ["Read:.env*"],
      ["../o/real", ".env -> ../o/real", ".env.null -> /dev/null", ".env.gone -> gone"],
      ["hidden ../o/real"],
    ],
    [
      "a denied file behind an excepted name",
      [{ pattern: "Read:.env*", except: ["Read:.env.x"] }],
      ["../o/.env", ".env.x -> ../o/.env"],
      ["hidden ../o/.env"],
    ],
    [
      "Claude Code's forms",
      ["Read(/a/*.ke[xy])", "Edit(gen/)"],
      ["a/1.key", "a/b/2.key", "b/a/3.key", "b/gen/c"],
      ["hidden a/1.key", "read-only b/gen"],
    ],
    ["a linked folder", ["Read:keys/**"], ["store/a", "keys -> store", "loop -> ."], ["hidden store"]],
    [
      "behind a link out of the project",
      ["Read:*.pem"],
      ["../o/x/a.pem", "../o/x/up -> ../../p", "o -> ../o"],
      ["hidden ../o/x/a.pem"],
    ],
    [
      "not the packages that a denied folder links to",
      ["Edit:node_modules/**"],
      ["lib/a", "node_modules/lib -> ../lib"],
      ["read-only node_modules"],
    ],
    ["not the programs that a denied folder links to", ["Read:.env/**"], [".env/sh -> /bin/sh"], ["hidden .env"]],
    [
      "git's files only by name",
      ["Read:*secret*", "Edit:.git/hooks/*"],
      [".git/refs/secret", ".git/hooks/a"],
      ["read-only .git/hooks"],
    ],
    [
      "a path in the home",
      ["Read:~/.ssh/id_*", "Edit:~/notes/**"],
      ["../.ssh/id_a", "../.ssh/config", "../notes/a"],
      ["hidden ../.ssh/id_a", "read-only ../notes"],
    ],
    [
      "dot-files from reading alone",
      ["Read:*.key", "Edit:*.json"],
      ["../.c/t/a.key", "../.c/a.json", "../other/a.key"],
      ["hidden ../.c/t/a.key"],
    ],
    ["the project, when all writing is denied", ["Edit"], ["a", "../b"], ["read-only ."]],
    [
      "none of Troupe's own files",
      ["Read:*.db", "Edit:~/.troupe/config.yaml"],
      ["../.troupe/state.db", "../.troupe/config.yaml"],
      [],
    ],
  ])("%s", (_what, rules, entries, expected) => {
    expect(planned(rules, entries).listed).toEqual(expected);
  });

  test("reports the links that it cannot close", () => {
    const plan = planned(["Edit:*.lock"], ["a.lock", "../o/a = a.lock", "b.lock", "b = b.lock", "c", "c.lock -> c"]);
    expect(plan.listed).toEqual(["a.lock", "b", "b.lock", "c"].map((path) => `read-only ${path}`));
    expect([plan.hard_links.map(plan.short), plan.symbolic_links.map(plan.short)]).toEqual([["a.lock"], ["c.lock"]]);
  });

  test("reports the rules that it cannot enforce", () => {
    const plan = planned(["Read", "Bash:rm*", "WebFetch(domain:a.example)", "mcp__db", "Read:.env"], ["a"]);
    expect(plan.unenforced.map(({ kind }) => kind)).toEqual(["every file", "shell", "web", "other tool"]);
    expect([plan.listed, plan.unmatched]).toEqual([[], ["Read:.env"]]);
  });

  test("--dry-run lists the files of every scope, and of the folders added", async () => {
    const guard = (name, rule) => withPolicy(name, { externalRestrictions: { denyPatterns: [rule] } });
    const user = world({ "personas/a.md": guard("a", "Read:.env"), "personas/b.md": guard("b", "Edit:lock") });
    writeFiles(user.home, { "project/.env": "", "project/lock": "", "other/lock": "" });
    await user.cli(["activate", "a", "--everywhere"]);
    await user.cli(["activate", "b"]);
    const { stdout } = await user.cli(["run", "--dry-run", "--search", "~"]);
    expect(stdout).toMatch(/other\/lock +Edit:lock\nhidden +\.env +Read:\.env\nread-only +lock +Edit:lock\n/);
  });

  test("the macOS profile quotes paths, and keeps their folders from being renamed", () => {
    const protections = [
      { path: "/u/keys", folder: true, level: "hidden" },
      { path: '/u/p/a")\\', folder: false, level: "read-only" },
    ];
    expect(readFileSync(seatbelt(protections, scratchFolder()).at(-1), "utf8").split("\n").slice(2, -1)).toEqual([
      '(deny file-read-data file-write* file-link (subpath "/u/keys"))',
      '(deny file-write* file-link (literal "/u/p/a\\")\\\\"))',
      '(deny file-write-unlink (literal "/u/p"))',
      '(deny file-write-unlink (literal "/u"))',
    ]);
  });
});
