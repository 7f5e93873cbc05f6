// Whether `troupe setup` already provides a part of the plugin. In doubt it does not: twice is safer than never.
const { existsSync, readFileSync } = require("node:fs");
const { homedir } = require("node:os");
const { isAbsolute, join } = require("node:path");

const isThere = (path) => isAbsolute(path) && existsSync(path);

/** Node and Troupe are both still where the entry says. */
function starts(words) {
  const at = words.findIndex((word) => word.endsWith("cli.js"));
  return at > 0 && isThere(words[at]) && (words[at - 1] === "node" || isThere(words[at - 1]));
}

function wordsOf({ command, args }) {
  if (args) return [command, ...args];
  return (command?.match(/(?:'[^']*'|\\'|[^\s'])+/g) ?? []).map((word) => word.replace(/\\(')|'/g, "$1"));
}

function holds(file, test) {
  try {
    return Boolean(test(JSON.parse(readFileSync(file, "utf8"))));
  } catch {
    return false;
  }
}

const hasServer = (file) => holds(file, ({ mcpServers }) => starts(wordsOf(mcpServers.troupe)));

const hasHook = (file, event) =>
  holds(file, ({ hooks }) =>
    hooks[event]
      .filter(({ matcher = ".*" }) => matcher === ".*")
      .flatMap((group) => group.hooks.map(wordsOf))
      .some((words) => words.includes("claude-code") && starts(words)),
  );

exports.isSetUp = (part) => {
  const { CLAUDE_CONFIG_DIR: moved, CLAUDE_PROJECT_DIR: project = process.cwd() } = process.env;
  const local = join(project, ".claude", "settings.local.json");
  if (part !== "server")
    return hasHook(join(moved || join(homedir(), ".claude"), "settings.json"), part) || hasHook(local, part);
  // A project's list may be someone else's, and not approved here. The local hook shows that setup ran on this machine.
  return (
    hasServer(join(moved || homedir(), ".claude.json")) ||
    (hasServer(join(project, ".mcp.json")) && hasHook(local, "PreToolUse"))
  );
};
