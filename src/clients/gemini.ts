import { asText } from "../base/fields.ts";
import type { Source } from "../elements/edit.ts";
import { asMarkdown, droppedTools, hostTools, keep } from "./agent-file.ts";
import {
  always,
  type Formats,
  forEveryTool,
  type Hook,
  type Imports,
  inHome,
  type Setup,
  type Tools,
  usualCall,
  usualStart,
} from "./client.ts";
import type { Exported } from "./portable.ts";

const folder = inHome(".gemini");

export const setup: Setup = {
  title: "Gemini CLI",
  folder,
  command: "gemini",
  userFile: "settings.json",
  projectFile: ".gemini/settings.json",
  triedWith: "0.72.0",
  mcp: { name: /^gemini-cli/, elicits: false, resultBytes: 30_000 },
};

export const hook: Hook = {
  folder,
  userFiles: ["settings.json"],
  projectFiles: [".gemini/settings.json"],
  entries: (command) => ({ BeforeTool: forEveryTool(command) }),
  windowsShell: "powershell",
  projectVariable: "GEMINI_PROJECT_DIR",
  // Gemini's reference has no `ask`, and a version that does not know it would let the call through.
  read: (payload) => ({ ...usualCall(payload), canAsk: false }),
  reply: (decision, reason) => ({ decision, reason }),
  evaluation: (answer, reason) => ({ decision: answer === "ask" ? "deny" : answer, reason }),
  start: {
    entries: (command) => ({ SessionStart: always(command) }),
    limitBytes: 30_000,
    at: ["start"],
    reply: usualStart,
  },
};

export const tools: Tools = {
  shell: /^runshellcommand$/,
  write: /^replace$/,
  read: /^read(many)?files?$/,
  grep: /^(grepsearch|searchfilecontent)$/,
  glob: /^listdirectory$/,
  search: /^googlewebsearch$/,
  mcp: /^mcp_([^_]+)_(.+)$/,
  fields: { folder: ["dir_path"], path: /^(absolute|dir)paths?$/ },
};

export const imports: Imports = { folders: [".gemini"], instructions: "GEMINI" };

export const formats: Formats = {
  skills: { folder: ".agents/skills" },
  agents: { folder: ".gemini/agents", extension: ".md", write },
};

const RENAMED: Record<string, string> = {
  Read: "read_file",
  Write: "write_file",
  Edit: "replace",
  Bash: "run_shell_command",
  Glob: "glob",
  Grep: "grep_search",
  LS: "list_directory",
  WebFetch: "web_fetch",
  WebSearch: "google_web_search",
};

/** Gemini rejects a file with any key that it does not know. */
function write({ element }: Source): Exported {
  const known = hostTools(element).filter(
    (tool) => Object.hasOwn(RENAMED, tool) || Object.values(RENAMED).includes(tool),
  );
  const renamed = [...new Set(known.map((tool) => RENAMED[tool] ?? tool))];
  const { maxTurns, model, ...kept } = keep(element, ["kind", "temperature", "timeout_mins", "maxTurns", "model"]);
  const head = {
    ...kept,
    max_turns: maxTurns,
    model: /^gemini/.test(asText(model)) ? model : undefined,
    tools: hostTools(element).length ? renamed : undefined,
  };
  return asMarkdown(element, head, droppedTools(element, known), ["maxTurns"]);
}
