import { basename, dirname, extname } from "node:path";
import { asText, isFields } from "../base/fields.ts";
import type { Source } from "../elements/edit.ts";
import { realPath } from "../storage/files.ts";
import { asMarkdown, droppedTools, hostTools, isForeign, keep } from "./agent-file.ts";
import { pluginHooks } from "./claude-code-plugin.ts";
import {
  always,
  type Formats,
  forEveryTool,
  type Hook,
  type Imports,
  inHome,
  pathOn,
  preToolUse,
  type Setup,
  switchedOff,
  type Tools,
  usualCall,
  usualStart,
} from "./client.ts";
import { type Exported, readsAlike } from "./portable.ts";

const folder = inHome(".claude", "CLAUDE_CONFIG_DIR");

export const setup: Setup = {
  title: "Claude Code",
  folder,
  command: "claude",
  userFile: (machine) => pathOn(machine, machine.env.CLAUDE_CONFIG_DIR || machine.home, ".claude.json"),
  projectFile: ".mcp.json",
  extra: { type: "stdio", alwaysLoad: true },
  preapproval: { list: ["permissions", "allow"], items: ["mcp__troupe"] },
  triedWith: "2.1.353",
  mcp: {
    name: /^claude-code$/,
    elicits: true,
    resultBytes: 150_000,
    toolMeta: { "anthropic/maxResultSizeChars": 200_000 },
  },
};

export const hook: Hook = {
  folder,
  userFiles: ["settings.json"],
  projectFiles: [".claude/settings.json", ".claude/settings.local.json"],
  entries: (command) => ({ PreToolUse: forEveryTool(command) }),
  windowsShell: "optional",
  guardedKeys: ["disableAllHooks", "env", "enabledPlugins", "disabledMcpjsonServers", "deniedMcpServers"],
  packaged: pluginHooks,
  obstacle: (_hook, files) => switchedOff(files, "disableAllHooks", true),
  projectVariable: "CLAUDE_PROJECT_DIR",
  read: (payload) => ({ ...usualCall(payload), canAsk: true }),
  reply: preToolUse,
  start: {
    entries: (command) => ({ SessionStart: always(command) }),
    // These two run Claude Code's hooks as well as their own.
    step: (payload, env) => (payload.cursor_version || env.COPILOT_CLI ? "skip" : "deliver"),
    limitBytes: 9_500,
    at: ["start", "clear", "compaction"],
    reply: usualStart,
  },
};

export const tools: Tools = {
  shell: /^(bash|powershell|monitor)$/,
  write: /^((multi|notebook)?edit|write)$/,
  read: /^(notebook)?read$/,
  grep: /^grep$/,
  glob: /^(glob|ls)$/,
  fetch: /^webfetch$/,
  search: /^websearch$/,
  bookkeeping:
    /^(todo(read|write)|task(create|get|list|update|output|stop)?|agent|skill|sendmessage|listmcpresourcestool|askuserquestion|(enter|exit)planmode|toolsearch)$/,
  fields: {
    command: ["command"],
    path: /^((file|notebook)paths?|glob)$/,
    url: ["url"],
    subject: ["query", "subagent_type", "skill", "prompt"],
  },
};

export const imports: Imports = {
  folders: [".claude"],
  instructions: "CLAUDE",
  permissions({ permissions }, file, machine) {
    if (!isFields(permissions)) return undefined;
    const { deny, ask, allow, ...others } = permissions;
    const rules = { deny, ask, allow, otherKeys: Object.keys(others) };
    const within = dirname(file);
    if (realPath(within) === realPath(folder(machine)) && basename(file) === "settings.json")
      return { ...rules, name: "claude-user-rules", userFolder: folder(machine) };
    if (basename(within) !== ".claude") return { ...rules, name: `${basename(file, extname(file))}-rules` };
    const projectFolder = dirname(within);
    return {
      ...rules,
      name: `${basename(projectFolder)}${file.endsWith(".local.json") ? "-local" : ""}-rules`,
      projectFolder,
    };
  },
};

export const formats: Formats = {
  skills: { folder: ".claude/skills", extraKeys: true },
  agents: { folder: ".claude/agents", extension: ".md", write },
};

const AGENT_KEYS =
  "disallowedTools permissionMode maxTurns skills mcpServers hooks memory background effort isolation color initialPrompt";

export const hasClaudeModel = ({ element }: Source): boolean =>
  /^(inherit|sonnet|opus|haiku|claude-.*)$/.test(asText(element.metadata.model));

function write(source: Source): Exported {
  const { element, path } = source;
  const fromCopilot = /\.(agent|chatmode)\.md$/i.test(path);
  // Claude Code reads its own loose front matter, so a file of its kind goes back as it came.
  if (!fromCopilot && isForeign(element) && /^[a-z0-9][a-z0-9.-]*$/.test(element.name) && readsAlike(source, true))
    return { name: element.name, bytes: source.bytes, lost: [] };
  const known = hostTools(element).filter((tool) => /^([A-Z]|mcp__)/.test(tool));
  const kept = keep(element, [...AGENT_KEYS.split(" "), ...(hasClaudeModel(source) ? ["model"] : [])]);
  return asMarkdown(element, { ...kept, tools: known.join(", ") || undefined }, droppedTools(element, known));
}
