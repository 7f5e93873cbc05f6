import { mkdirSync, symlinkSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { TOOLS } from "../../src/clients/all.ts";
import { parsePolicy } from "../../src/elements/policy.ts";
import { ineffectiveRules } from "../../src/gatekeeper/ineffective-rules.ts";
import { decideTool } from "../../src/gatekeeper/tools/decide-tool.ts";
import { parseToolCall } from "../../src/gatekeeper/tools/tool-call.ts";
import { isPosix, scratchFolder, withPolicy, world, writeFiles } from "../support/world.ts";

const ROOT = "/srv/code/app";
const guarded = { home: "/opt/state", portfolio: "/opt/state/portfolio", installation: "/opt/app", files: [] };
const policyOf = (externalRestrictions) => parsePolicy("skill", { gatekeeper: { externalRestrictions } });

function verdict(rules, tool, input, root = ROOT, cwd = root) {
  const active = [{ name: "g", type: "skill", path: "g.md", file: "/opt/g.md", policy: policyOf(rules), links: {} }];
  return decideTool(parseToolCall({ tool, input, cwd }, TOOLS), { active, root, guarded }).verdict;
}

const denies = (rule, ...call) => verdict({ denyPatterns: [rule] }, ...call) === "deny";
const covers = (rule, ...call) => verdict({ allowPatterns: [rule] }, ...call) === "allow";
const toolIn = (rule) => /^\w+/.exec(rule)[0];

/** Each row: a rule, what it matches, and what it leaves alone. */
function table(judge, inputOf, rows) {
  test.each(rows)("%s", (rule, matched, left) => {
    expect([...matched, ...left].filter((one) => judge(rule, toolIn(rule), inputOf(one)))).toEqual(matched);
  });
}

const file = (file_path) => ({ file_path });

describe.runIf(isPosix)("a deny rule's path", () =>
  table(denies, file, [
    ["Edit(/lib/**)", ["lib/a.ts", "lib/x/a.ts"], ["vendor/lib/a.ts", "library/a.ts"]],
    ["Edit(/src/**/*.ts)", ["src/a.ts", "src/x/y/a.ts"], ["src/a.js", "x/src/a.ts"]],
    ["Read(/etc/passwd)", ["etc/passwd", "/etc/passwd"], ["x/etc/passwd"]],
    ["Read:/etc/passwd", ["/etc/passwd"], ["etc/passwd"]],
    ["Read(//etc/**)", ["/etc/hosts"], ["etc/hosts"]],
    ["Read(//**/.env)", ["/x/.env", ".env"], ["/x/env"]],
    ["Read(//c/keys/**)", ["/c/keys/a"], ["/d/keys/a"]],
    [
      "Read(~/Documents/*.pdf)",
      [`${homedir()}/Documents/a.pdf`],
      [`${homedir()}/Documents/x/a.pdf`, "Documents/a.pdf"],
    ],
    ["Read(~/.aws)", [`${homedir()}/.aws/config`], [`${homedir()}/.awsome`]],
    ["Read(../shared/**)", ["/srv/code/shared/a"], ["shared/a"]],
    ["Read(./.env)", [".env", "api/.env", "../other/.env"], [".env.example"]],
    ["Read(keys/)", ["keys/a", "x/keys/y/a"], ["monkeys/a"]],
    ["Read(./keys)", ["keys", "keys/a"], ["keys.ts"]],
    ["Read(**/.cache)", [".cache/a", "x/.cache/y/a"], ["x.cache/a"]],
    ["Read(.ssh/**)", ["x/.ssh/id", "/home/u/.ssh/id"], ["ssh/id"]],
    ["Edit(src/*.ts)", ["src/a.ts"], ["src/x/a.ts"]],
    ["Edit:src/*.ts", ["src/a.ts", "src/x/a.ts", "x/src/a.ts"], ["a.ts"]],
    ["Edit(src/ui/**)", ["src/ui/a"], ["vendor/src/ui/a"]],
    ["Edit(**/test*/**)", ["tests/a", "x/test/a"], ["test_a.py"]],
    ["Read(keys-*/a.json)", ["keys-1/a.json"], ["keys-1/x/a.json"]],
    ["Read(id_[rd]sa)", ["id_rsa", "x/id_dsa"], ["id_xsa"]],
    ["Read(*.[!a-m]e?)", ["a.pem", "a.b.ze1"], ["a.key"]],
    ["Read(dump[[:digit:]].sql)", ["dump1.sql"], ["dumpa.sql"]],
    ["Edit(pages/[id].tsx)", ["pages/[id].tsx"], ["pages/x.tsx"]],
    ["Edit(./\\[old\\] notes/**)", ["[old] notes/a"], ["o notes/a"]],
    ["Edit(./Tax (2024)/**)", ["Tax (2024)/a"], ["Tax/a"]],
    ["Read(a[b)", ["a[b"], ["ab"]],
    ["Edit(keys\\*)", ["keys/a"], ["a"]],
    ["Edit(code/**)", ["code/a", "x/code/a"], ["a", "../other/a"]],
    ["Edit(**/app/**)", ["app/a"], ["a"]],
    ["Edit:code/*", ["code/a"], ["a", "../other/a"]],
    ["Edit:*code*", ["decode.ts"], ["a"]],
    ["Read:*/keys/*", ["keys/a", "/x/keys/a"], ["a"]],
    ["Read:*/code/keys/*", ["../keys/a"], ["keys/a"]],
    ["Read:.env*", [".env.local", "../.env", "/x/.env"], ["a.env"]],
  ]),
);

describe.runIf(isPosix)("an allow rule's path", () =>
  table(covers, file, [
    ["Edit(src/**)", ["src/a", "src/x/a"], ["x/src/a", "/x/src/a"]],
    ["Edit(/docs/)", ["docs/a"], ["x/docs/a"]],
    ["Edit(**/src/**)", ["src/a", "x/src/a"], ["/x/src/a"]],
    ["Edit(*.md)", ["a.md", "x/a.md"], ["../a.md"]],
    ["Edit(./a.md)", ["a.md"], ["x/a.md"]],
    ["Edit(**/code/**)", ["code/a"], ["a"]],
    ["Edit:*/code/*", ["code/a"], ["a"]],
    ["Edit:a.md", ["a.md"], ["x/a.md"]],
  ]),
);

describe("a deny rule's domain", () =>
  table(denies, (url) => ({ url }), [
    ["WebFetch(domain:*)", ["https://a.test/", "http://localhost:1"], []],
    ["WebFetch(domain:a.test)", ["https://A.test./x", "https://u@a.test:1", "a.test/x"], ["https://x.a.test"]],
    ["WebFetch(domain: a.test.)", ["https://a.test"], ["https://b.test/a.test"]],
    ["WebFetch(domain:*.a.test)", ["https://x.a.test", "https://x.y.a.test"], ["https://a.test", "https://xa.test"]],
    ["WebFetch(domain:a.*)", ["https://a.test"], ["https://a.b.test"]],
    ["WebFetch(domain:*ads*)", ["https://x.ads.test"], ["https://a.test/ads"]],
    ["WebFetch(domain:bücher.test)", ["https://bücher.test"], ["https://bucher.test"]],
    ["WebFetch:https://a.test/*", ["https://a.test/x"], ["https://b.test/x"]],
  ]));

describe("a deny rule's command", () =>
  table(denies, (command) => ({ command }), [
    ["Bash(ls:*)", ["ls", "ls -l"], ["lsof"]],
    ['Bash(git commit -m "wip *")', ["git commit -m 'wip x'", 'ls; git commit -m "wip y"'], ["git commit -m x"]],
    ["Bash(CI=1 make *)", ["CI=1 make all"], ["make all"]],
  ]));

test.each([
  ["Task(Plan)", "Agent", { subagent_type: "Plan" }, true],
  ["Agent(Plan)", "Task", { subagent_type: "Plan" }, true],
  ["Task", "Agent", { subagent_type: "Plan" }, true],
  ["Task", "TaskStop", {}, false],
  ["Agent(Plan)", "Agent", { subagent_type: "Explore" }, false],
  ["Agent(general-purpose)", "Agent", { prompt: "Go" }, true],
  ["Skill(ship)", "Skill", { skill: "ship", args: "now" }, true],
  ["Skill(ship)", "Skill", { skill: "apps/web:ship" }, true],
  ["Skill(ship)", "skill", { name: "ship" }, true],
  ["Skill(ship *)", "Skill", { skill: "/ship" }, true],
  ["Skill(ship *)", "Skill", { skill: "shipping" }, false],
  ["Skill(ship prod*)", "Skill", { skill: "ship", args: "production" }, true],
  ["Skill(ops:*)", "Skill", { skill: "ops:ship" }, true],
  ["Skill(skill:ship)", "Skill", { skill: "ops:ship" }, true],
  ["SlashCommand(/ship:*)", "Skill", { skill: "ship" }, true],
  ["Agent(model : haiku)", "Agent", { model: "haiku" }, true],
  ["Agent(model:haiku)", "Agent", { model: "x-haiku-1" }, false],
  ["Agent(isolation:*)", "Agent", { isolation: "worktree" }, true],
  ["Agent(isolation:*)", "Agent", { prompt: "Go" }, false],
  ["Bash(run_in_background:true)", "Bash", { command: "ls", run_in_background: true }, true],
  ["Bash(run_in_background:true)", "Bash", { command: "ls", run_in_background: false }, false],
  ["Bash(timeout:*)", "Bash", { command: "ls", timeout: 5 }, false],
  ["Bash(command:*)", "Bash", { command: "ls" }, false],
  ["mcp__db__query(sql:DROP *)", "mcp__db__query", { sql: "drop table t" }, true],
  ["mcp__db", "mcp__db__query", {}, true],
  ["mcp__db", "mcp__dbx__query", {}, false],
  ["mcp__*", "mcp__db__query", {}, true],
  ["Read(.env)", "Write", file(".env"), true],
  ["Read:.env", "Write", file(".env"), false],
  ["Read", "Write", file(".env"), false],
  ["*code*", "Read", file("a"), false],
  ["*code*", "Read", file("code/a"), true],
])("%s and %s %j: %s", (rule, tool, input, denied) => expect(denies(rule, tool, input)).toBe(denied));

test("an allow rule covers a skill, subagent or domain by its own name only", () => {
  expect(["ship", "ops:ship"].map((skill) => covers("Skill(ship)", "Skill", { skill }))).toEqual([true, false]);
  expect(covers("Task(Plan)", "Agent", { subagent_type: "Plan" })).toBe(true);
  expect(covers("WebFetch(domain:*)", "WebFetch", { url: "https://a.test" })).toBe(true);
  expect(covers("WebFetch(domain:a.*)", "WebFetch", { url: "https://a.evil.test" })).toBe(false);
});

describe.runIf(isPosix)("what an allow list need not name", () => {
  table(covers, (command) => ({ command }), [
    [
      "Bash(make:*)",
      ["cd web && make", "make 2>&1 | tail -n 5", "git status", "grep -r x src", "find . -name '*.c'"],
      [
        "cd .. && make",
        "cd && make",
        "cat /etc/passwd",
        "grep -f/etc/passwd x",
        "find . -delete",
        "git log --output=x",
        "cd web && git status",
        "echo x > y",
        "./ls",
        "git push",
      ],
    ],
    ["Bash:make*", ["cd web && make"], ["ls", "make | tail"]],
  ]);
  test("a list that limits reading limits it in the shell too", () =>
    expect(verdict({ allowPatterns: ["Bash(make)", "Read(src/**)"] }, "Bash", { command: "cat a" })).toBe("deny"));
});

test.runIf(isPosix)("links neither hide a path nor make a folder above the project count", () => {
  const top = scratchFolder();
  const root = join(top, "code/app");
  writeFiles(top, { "code/app/a": "", "code/app/build": "", "vault/key": "" });
  symlinkSync(join(top, "code"), join(top, "work"));
  symlinkSync(join(top, "vault"), join(root, "keys"));
  expect(denies("Read(work/**)", "Read", file("a"), root, join(top, "work/app"))).toBe(false);
  expect(denies("Read(/keys/**)", "Read", file(join(top, "vault/key")), root)).toBe(true);
  expect(covers("Read(/keys/**)", "Read", file("keys/key"), root)).toBe(false);
  expect(denies("Read(build/)", "Read", file("build"), root)).toBe(false);
});

test.runIf(isPosix)("a rule that is active everywhere starts at the project of each call", async () => {
  const user = world({ "skills/g.md": withPolicy("g", { externalRestrictions: { denyPatterns: ["Edit(/gen/**)"] } }) });
  await user.cli(["activate", "g", "--everywhere"]);
  const other = join(user.home, "gen/other");
  for (const folder of [".git", "web"]) mkdirSync(join(other, folder), { recursive: true });
  const stopped = async (path) => {
    const input = JSON.stringify({ tool_name: "Edit", tool_input: file(path), cwd: join(other, "web") });
    return (await user.cli(["hook", "claude-code"], { input })).stdout.includes('"deny"');
  };
  expect([await stopped("../gen/a"), await stopped("gen/a")]).toEqual([true, false]);
});

test.each([
  ["Bash(command:rm *)", 'Write "Bash(rm *)"'],
  ["Read(file_path:.env)", 'Write "Read(.env)"'],
  ["Bash(git:* push)", 'Write "Bash(git * push)"'],
  ["WebFetch(a.test)", 'Write "WebFetch(domain:a.test)"'],
  ["WebFetch(url:https://a.test/*)", 'Write "WebFetch(domain:a.test)"'],
  ["WebFetch(domain:https://a.test/x)", 'Write "WebFetch(domain:a.test)"'],
  ["Read(!a.env)", "except"],
  ["Read(*.{pem,key})", "braces"],
  ["Read($HOME/.ssh/**)", "~/"],
  ["Cd(~/x)", "no hook sees"],
])("%s is reported as never matching", (rule, advice) =>
  expect(ineffectiveRules(policyOf({ denyPatterns: [rule] }), [])).toEqual([[rule, expect.stringContaining(advice)]]),
);

test("a parameter rule is reported in an allow list only, and sound rules nowhere", () => {
  const denyPatterns = ["Agent(model:*)", "Bash(npm run test:* -w)", "Bash(command:*)", "WebFetch:https://*"];
  const reported = ineffectiveRules(policyOf({ denyPatterns, allowPatterns: ["Agent(model:x)"] }), []);
  expect(reported.map(([rule]) => rule)).toEqual(["Agent(model:x)"]);
});

test("no path pattern makes the check throw", () => {
  const text = fc.string({ unit: fc.constantFrom(..."ab/\\*?[]!^-.~: ", "**", "../"), minLength: 1, maxLength: 12 });
  fc.assert(
    fc.property(text, text, (glob, path) => {
      for (const list of ["denyPatterns", "allowPatterns"])
        expect(verdict({ [list]: [`Read(${glob})`, `Read:${glob}`] }, "Read", file(path))).toMatch(
          /deny|allow|default/,
        );
    }),
    { seed: 1, numRuns: 300 },
  );
});
