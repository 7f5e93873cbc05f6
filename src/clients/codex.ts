import { asText } from "../base/fields.ts";
import type { Source } from "../elements/edit.ts";
import { keep, lostFrom, onlyReads, promptOf } from "./agent-file.ts";
import {
  always,
  type Formats,
  forEveryTool,
  type Hook,
  type Imports,
  inHome,
  preToolUse,
  type Setup,
  type Tools,
  usualCall,
  usualStart,
} from "./client.ts";
import { descriptionOf, type Exported, portableName } from "./portable.ts";

const folder = inHome(".codex", "CODEX_HOME");
const START_BYTES = 30_000;

export const setup: Setup = {
  title: "Codex",
  folder,
  command: "codex",
  userFile: "config.toml",
  projectFile: ".codex/config.toml",
  key: "mcp_servers",
  next: "Codex runs a hook only once you have trusted it: type /hooks there.",
  triedWith: "0.177.3",
  mcp: { name: /^codex-mcp-client$/, elicits: true, resultBytes: 30_000 },
};

export const hook: Hook = {
  folder,
  userFiles: ["hooks.json", "config.toml"],
  projectFiles: [".codex/hooks.json", ".codex/config.toml"],
  entries: (command) => ({ PreToolUse: forEveryTool(command) }),
  windowsShell: "powershell",
  // On `ask`, Codex marks the hook as failed and runs the tool.
  read: (payload) => ({ ...usualCall(payload), canAsk: false }),
  reply: preToolUse,
  evaluation: (answer, reason) => (answer === "allow" ? {} : preToolUse("deny", reason)),
  start: {
    entries: (command) => ({ SessionStart: always(command, { additionalContextLimit: START_BYTES }) }),
    limitBytes: START_BYTES,
    at: ["start", "clear", "compaction"],
    reply: usualStart,
  },
};

export const tools: Tools = {
  shell: /^((local)?shell|execcommand)$/,
  write: /^applypatch$/,
  bookkeeping: /^updateplan$/,
  fields: { command: ["cmd"], folder: ["workdir"], patch: ["command", "input", "patch"] },
};

export const imports: Imports = { folders: [".codex"] };

export const formats: Formats = {
  skills: { folder: ".agents/skills" },
  agents: { folder: ".codex/agents", extension: ".toml", write },
};

function write({ element }: Source): Exported {
  const name = portableName(element.name);
  const head = {
    name,
    description: descriptionOf(element),
    ...(onlyReads(element) && { sandbox_mode: "read-only" }),
    ...keep(element, ["sandbox_mode", "model_reasoning_effort"]),
  };
  const lines = Object.entries(head).map(([key, value]) => `${key} = ${tomlText(asText(value), false)}\n`);
  return {
    name,
    bytes: Buffer.from(`${lines.join("")}developer_instructions = ${tomlText(promptOf(element), true)}\n`),
    lost: lostFrom(element, Object.keys(head)),
  };
}

/** A JSON string is valid TOML once DEL is escaped. Long text keeps its lines, to stay readable. */
function tomlText(text: string, multiline: boolean): string {
  const escaped = (part: string): string => JSON.stringify(part).slice(1, -1).replaceAll("\x7f", "\\u007f");
  return multiline ? `"""\n${text.split("\n").map(escaped).join("\n")}"""` : `"${escaped(text)}"`;
}
