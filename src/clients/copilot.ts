import type { Source } from "../elements/edit.ts";
import { asMarkdown, hostTools, isForeign, keep, promptOf } from "./agent-file.ts";
import { hasClaudeModel } from "./claude-code.ts";
import {
  type Formats,
  type Hook,
  type Imports,
  inHome,
  type Setup,
  switchedOff,
  type Tools,
  usualCall,
} from "./client.ts";
import { type Exported, portableName } from "./portable.ts";

const folder = inHome(".copilot", "COPILOT_HOME");

export const setup: Setup = {
  title: "Copilot CLI",
  folder,
  // The folder alone shows nothing, since the hook for VS Code goes there too.
  marker: "config.json",
  command: "copilot",
  userFile: "mcp-config.json",
  projectFile: ".github/mcp.json",
  extra: { type: "local", tools: ["*"] },
  triedWith: "1.0.102",
  mcp: { name: /^(github-)?copilot-(cli|developer)$/, elicits: true, resultBytes: 15_000 },
};

export const hook: Hook = {
  folder,
  userFiles: ["hooks/troupe-cli.json"],
  projectFiles: [".github/hooks/troupe-cli.json"],
  version: 1,
  entries: (command) => ({ preToolUse: { type: "command", command } }),
  windowsShell: "powershell",
  settings: {
    userFiles: ["config.json", "settings.json"],
    projectFiles: [
      ".claude/settings.json",
      ".claude/settings.local.json",
      ".github/copilot/settings.json",
      ".github/copilot/settings.local.json",
    ],
  },
  guardedKeys: ["disableAllHooks", "disabledHooks", "disabledMcpServers"],
  obstacle: (_hook, files) => switchedOff(files, "disableAllHooks", true),
  read: (payload) => ({ ...usualCall(payload), canAsk: true }),
  reply: (permissionDecision, permissionDecisionReason) => ({ permissionDecision, permissionDecisionReason }),
  preapprove: (tool) => (/^troupe-mcp_aql(_[a-z]+)?$/.test(tool) ? { permissionDecision: "allow" } : undefined),
  start: {
    entries: (command) =>
      Object.fromEntries(
        ["sessionStart", "preCompact", "userPromptSubmitted"].map((event) => [event, { type: "command", command }]),
      ),
    step({ hook_event_name: event, source, trigger }) {
      // VS Code reads the same folder and has a start hook of its own. It names the event, which Copilot does not.
      if (event) return "skip";
      return source ? "deliver" : trigger ? "defer" : "catch-up";
    },
    limitBytes: 9_500,
    at: ["start", "clear", "compaction"],
    reply: (context, notice) => ({
      additionalContext: [notice && `Tell the person: ${notice}`, context].filter(Boolean).join("\n\n"),
    }),
  },
};

export const tools: Tools = {
  shell: /^write(bash|powershell)$/,
  write: /^(create|strreplaceeditor)$/,
  read: /^view$/,
  grep: /^rg$/,
  bookkeeping:
    /^((read|list|stop)(bash|powershell)|(read|write)agent|reportintent|updatetodo|taskcomplete|sql|fetchcopilotclidocumentation)$/,
  mcp: { prefix: "", separator: "-" },
  fields: { command: ["input"] },
};

export const imports: Imports = { folders: [".copilot", ".github"] };

export const formats: Formats = {
  skills: { folder: ".agents/skills" },
  agents: { folder: ".github/agents", userFolder: ".copilot/agents", extension: ".agent.md", write },
};

const AGENT_KEYS = "target disable-model-invocation user-invocable mcpServers metadata handoffs argument-hint";
const MAX_BODY = 30_000;

function write(source: Source): Exported {
  const { element, path } = source;
  if (/\.agent\.md$/i.test(path) && isForeign(element) && !element.content)
    return { name: portableName(path.replace(/^.*\/|\.agent\.md$/gi, "")), bytes: source.bytes, lost: [] };
  const { mcpServers, ...kept } = keep(element, [
    ...AGENT_KEYS.split(" "),
    ...(hasClaudeModel(source) ? [] : ["model"]),
  ]);
  const named = hostTools(element);
  const head = { ...kept, tools: named.length ? named : undefined, "mcp-servers": mcpServers };
  const tooLong = `the text past ${MAX_BODY} characters, which Copilot may not read`;
  return asMarkdown(element, head, promptOf(element).length > MAX_BODY ? [tooLong] : [], ["mcpServers"]);
}
