import type { Source } from "../elements/edit.ts";
import { asMarkdown, hostTools, isForeign, keep, promptOf } from "./agent-file.ts";
import { hasClaudeModel } from "./claude-code.ts";
import { type Formats, type Imports, inHome, type Setup, type Tools } from "./client.ts";
import { type Exported, portableName } from "./portable.ts";

export const setup: Setup = {
  title: "Copilot CLI",
  folder: inHome(".copilot"),
  // The folder alone shows nothing, since the hook for VS Code goes there too.
  marker: "config.json",
  command: "copilot",
  userFile: "mcp-config.json",
  projectFile: ".github/mcp.json",
  extra: { type: "local", tools: ["*"] },
  triedWith: "1.0.102",
  mcp: { name: /^(github-)?copilot-(cli|developer)$/, elicits: true, resultBytes: 15_000 },
};

export const tools: Tools = { write: /^(create|strreplaceeditor)$/, read: /^view$/ };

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
