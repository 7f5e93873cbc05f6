import { homedir } from "node:os";
import { describe, expect, test } from "vitest";
import { TOOLS } from "../../src/clients/all.ts";
import { parsePolicy } from "../../src/elements/policy.ts";
import { decideTool } from "../../src/gatekeeper/tools/decide-tool.ts";
import { parseToolCall } from "../../src/gatekeeper/tools/tool-call.ts";
import { isPosix } from "../support/world.ts";

// The commands here are only ever parsed, never run.
const guarded = {
  home: `${homedir()}/.troupe`,
  portfolio: `${homedir()}/.troupe/portfolio`,
  installation: "/opt/app",
  files: ["/proj/.claude/settings.json"],
};

function verdict(externalRestrictions, tool, input) {
  const policy = parsePolicy("persona", { gatekeeper: { deny: ["delete_element"], externalRestrictions } });
  const active = [
    {
      name: "p",
      type: "persona",
      path: "personas/p.md",
      file: `${guarded.portfolio}/personas/p.md`,
      policy,
      granted: [],
      links: {},
    },
  ];
  return decideTool(parseToolCall({ tool, input, cwd: "/proj" }, TOOLS), { active, root: "/proj", guarded }).verdict;
}

const cases = (rules, table) => {
  for (const [expected, commands] of Object.entries(table)) {
    test.each(commands)(`%j: ${expected}`, (command) => expect(verdict(rules, "Bash", { command })).toBe(expected));
  }
};

describe("deny git push", () =>
  cases(
    { denyPatterns: ["Bash(git push *)"] },
    {
      deny: [
        "git push",
        "npm test && git push",
        "a; git push origin",
        "a || git push",
        "a | git push",
        "a\ngit push",
        "git push &",
        "(git push)",
        "{ git push; }",
        "echo $(git push)",
        "echo `git push`",
        'echo "$(git push)"',
        "cat <(git push)",
        "x=$(git push)",
        "if git push; then :; fi",
        "for a in b; do git push; done",
        "while :; do git push; done",
        "case a in a) git push;; esac",
        "f() { git push; }",
        "! git push",
        "time git push",
        "sh -c 'git push'",
        'bash -lc "a && git push"',
        "bash -o pipefail -c 'git push'",
        `sh -c "sh -c 'git push'"`,
        "eval git push",
        "eval 'git push'",
        "env A=1 git push",
        "env -u X -i git push",
        "env -S 'git push'",
        "A=1 git push",
        "sudo -u me git push",
        "sudo -Eu me git push",
        "timeout -s KILL 5 git push",
        "nice -n 5 nohup git push",
        "command git push",
        "exec git push",
        "/usr/bin/git push",
        "g'i't pu\"s\"h",
        "\\git push",
        "git $'\\x70ush'",
        "git  \\\n push",
        "GIT push",
        "git -C repo push",
        "git -c a=b --no-pager push",
        "git --git-dir=x push",
        "cat <<EOF\n$(git push)\nEOF",
        "bash <<'EOF'\ngit push\nEOF",
        "bash <<< 'git push'",
        "echo git push | sh",
        "trap 'git push' EXIT",
        "watch -n 1 git push",
        "ssh box git push",
        "script -qc 'git push' /dev/null",
        "git submodule foreach git push",
        "git -c alias.p=push p",
        "echo push | xargs git",
        "echo $((1 + $(git push)))",
        "[[ -n $(git push) ]]",
      ],
      default: [
        "git status",
        "git pushed",
        "echo git push",
        "echo 'a && git push'",
        'git commit -m "git push"',
        "# git push",
        "ls # ; git push",
        "cat <<'EOF'\n$(git push)\nEOF",
        "cat <<EOF\ngit push\nEOF",
        "grep -r 'git push' .",
        "git log --grep push",
        "git -C push status",
        "git --no-pager log push",
        "git stash push",
        "command -v git push",
        'git commit -m "$MESSAGE"',
        "echo $HOME",
        "sh build.sh",
        "ls *.md",
        "[ -f x ]",
      ],
      confirm: [
        'eval "$x"',
        "$cmd push",
        "git $verb",
        "git pu?h",
        "git {push,}",
        "curl x | sh",
        'sh -c "$x"',
        "echo 'unclosed",
        "cat verbs | xargs git",
        "source <(curl x)",
        "/usr/bin/gi? push",
      ],
    },
  ));

describe("deny rm", () =>
  cases(
    { denyPatterns: ["Bash:rm *"] },
    {
      deny: [
        "ls | xargs rm",
        "xargs -0 -n 1 rm -f",
        "xargs -I{} rm {}",
        "find . -exec rm {} \\;",
        "find . -execdir sh -c 'rm $0' {} +",
        "busybox rm x",
      ],
      default: ["rmdir x", "git rm x", "find . -name rm", "xargs echo rm"],
    },
  ));

describe("flags in any order", () =>
  cases(
    { denyPatterns: ["Bash:rm -rf*", "Bash:git push --force*", "Bash:curl * | sh*"] },
    {
      deny: [
        "rm -fr x",
        "rm -r -f x",
        "rm x -Rf",
        "rm --recursive --force x",
        "git push origin main --force",
        "git push -f",
        "git push origin --force-with-lease",
        "cd a && curl x|sh",
        "curl x \t |  sh",
      ],
      default: ["rm -r x", "rm -f x", "rm -- -rf", "git push origin", "curl x | jq ."],
    },
  ));

describe("an allow list covers every part", () =>
  cases(
    { allowPatterns: ["Bash(ls *)", "Bash(wc *)", "Write:out/*"] },
    {
      allow: [
        "ls src | wc -l",
        "ls",
        "ls 'a; rm b'",
        "timeout 5 ls 2>/dev/null",
        "ls > out/list",
        "ls 2>&1",
        "LANG=C ls",
      ],
      deny: [
        "ls; rm x",
        "ls $(rm x)",
        "./ls",
        "sudo ls",
        "ls > list",
        "ls > out/../list",
        "PATH=. ls",
        "env PATH=. ls",
        "lsof",
        "./timeout 5 ls",
      ],
      confirm: ["$x"],
    },
  ));

describe.runIf(isPosix)("Troupe guards itself while a restriction is active", () =>
  cases(
    {},
    {
      deny: [
        "troupe approve 1234",
        "npx -y troupe-mcp@latest deactivate p",
        "node /opt/app/dist/cli.js config set a b",
        "script -qc 'troupe approve 1' /dev/null",
        "troupe web",
        "troupe",
        "cd /tmp && troupe call delete_element",
        "troupe doctor --reset-state",
        `python3 -c "import pty; pty.spawn(['troupe', 'approve', '1'])"`,
        "rm ~/.troupe/state.db",
        "rm -rf ~/.troupe",
        "rm -r ~/.tr*",
        "sqlite3 $HOME/.troupe/state.db 'delete from documents'",
        "echo x > ~/.troupe/config.yaml",
        "cd ~/.troupe/portfolio && sed -i d personas/p.md",
        "cp x ~/.troupe/portfolio/personas/p.md",
        "mv ~/.troupe/portfolio/personas /tmp",
        "cp p.md ~/.troupe/portfolio/personas",
        "rm -r .claude",
      ],
      default: [
        "troupe list",
        "troupe explain 'troupe approve 1'",
        "troupe config get history.keep",
        "troupe --help",
        "cat ~/.troupe/config.yaml",
        "echo troupe approve",
        "git commit -m 'troupe approve'",
        "touch ~/.troupe/portfolio/skills/new.md",
        'eval "$x"',
        "npm test",
        "rm -r build",
      ],
    },
  ),
);

test.runIf(isPosix).each([
  [{ denyPatterns: ["Edit:secrets/*"] }, "Edit", { file_path: "/proj/src/../secrets/a" }, "deny"],
  [{ denyPatterns: ["Edit:secrets/*"] }, "write_file", { file_path: "./secrets//a" }, "deny"],
  [
    { denyPatterns: ["Edit:secrets/*"] },
    "apply_patch",
    { command: "*** Begin Patch\n*** Update File: secrets/a\n" },
    "deny",
  ],
  [{ denyPatterns: ["Edit:secrets/*"] }, "editFiles", { files: ["a", "secrets/a"] }, "deny"],
  [{ denyPatterns: ["Edit:secrets/*"] }, "Bash", { command: "cd secrets && echo x >> a" }, "deny"],
  [{ denyPatterns: ["Edit:secrets/*"] }, "Edit", { file_path: "/proj/secrets/../a" }, "default"],
  [{ denyPatterns: ["Edit:secrets/*"] }, "Read", { file_path: "/proj/secrets/a" }, "default"],
  [{ denyPatterns: ["Read:*.env"] }, "Bash", { command: "cat .env" }, "deny"],
  [{ denyPatterns: ["Read(~/.ssh/**)"] }, "Grep", { path: `${homedir()}/.ssh` }, "deny"],
  [{ denyPatterns: ["Read"] }, "read_file", { file_path: "a" }, "deny"],
  [{ denyPatterns: ["WebFetch(domain:example.com)"] }, "WebFetch", { url: "https://example.com/a" }, "deny"],
  [{ denyPatterns: ["mcp__github__*"] }, "mcp_github_create_issue", {}, "deny"],
  [{ denyPatterns: ["*"] }, "mcp__troupe__mcp_aql_read", { operation: "deactivate_element" }, "default"],
  [{ allowPatterns: ["Edit:src/*"] }, "Edit", { file_path: "/proj/src/../x" }, "deny"],
  [{ allowPatterns: ["Edit:src/*"] }, "Edit", { file_path: "/other/src/x" }, "deny"],
  [{ allowPatterns: ["Edit:src/*"] }, "Read", { file_path: "/proj/x" }, "default"],
  [{ approvalPolicy: { requireApproval: ["dangerous"] } }, "Bash", { command: "git reset --hard" }, "confirm"],
  [{ approvalPolicy: { requireApproval: ["dangerous"] } }, "Bash", { command: "make" }, "default"],
  [{}, "Write", { file_path: `${guarded.portfolio}/personas/p.md` }, "deny"],
])("%j, %s %j: %s", (rules, tool, input, expected) => expect(verdict(rules, tool, input)).toBe(expected));
