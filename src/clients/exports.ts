import { asText, type Fields, withoutUndefined } from "../base/fields.ts";
import { goalOf, toolsOf } from "../elements/agent.ts";
import type { Source } from "../elements/edit.ts";
import { type Element, fullText } from "../elements/element.ts";
import { type Carried, descriptionOf, lostKeys, markdownFile, portableName, readsAlike } from "./portable.ts";

/** Where a client keeps skills and agents, from a project or from the user's home, and how it writes an agent. */
export interface Client {
  skills: string;
  agents?: { folder: string; userFolder?: string; extension: string; write(source: Source): Carried };
}

const SHARED_SKILLS = ".agents/skills";
const CLAUDE_KEYS =
  "tools disallowedTools model permissionMode maxTurns skills mcpServers hooks memory background effort isolation color initialPrompt".split(
    " ",
  );
const COPILOT_KEYS =
  "tools model target disable-model-invocation user-invocable mcpServers metadata handoffs argument-hint".split(" ");
const TROUPE_KEYS = ["goal", "goals", "activates", "autonomy", "resilience", "systemPrompt", "gatekeeper"];
const CLAUDE_MODEL = /^(inherit|sonnet|opus|haiku|claude-.*)$/;
const COPILOT_BODY_LENGTH = 30_000;

const GEMINI_TOOLS: Record<string, string> = {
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

export const CLIENTS = {
  "claude-code": { skills: ".claude/skills", agents: { folder: ".claude/agents", extension: ".md", write: forClaude } },
  codex: { skills: SHARED_SKILLS, agents: { folder: ".codex/agents", extension: ".toml", write: forCodex } },
  gemini: { skills: SHARED_SKILLS, agents: { folder: ".gemini/agents", extension: ".md", write: forGemini } },
  copilot: {
    skills: SHARED_SKILLS,
    agents: { folder: ".github/agents", userFolder: ".copilot/agents", extension: ".agent.md", write: forCopilot },
  },
  cursor: { skills: SHARED_SKILLS, agents: { folder: ".cursor/agents", extension: ".md", write: forCursor } },
  "agent-skills": { skills: SHARED_SKILLS },
} satisfies Record<string, Client>;

export type ClientName = keyof typeof CLIENTS;
export const CLIENT_NAMES = Object.keys(CLIENTS) as [ClientName, ...ClientName[]];

/** Where installed clients keep what could be imported, from a project or from the user's home. */
export const CLIENT_FOLDERS = [
  ".claude",
  ".agents",
  ".codex",
  ".gemini",
  ".cursor",
  ".copilot",
  ".github",
  ".windsurf",
  ".codeium/windsurf",
].flatMap((folder) => [`${folder}/skills`, `${folder}/agents`]);

function forClaude(source: Source): Carried {
  const { element, path } = source;
  const fromCopilot = /\.(agent|chatmode)\.md$/i.test(path);
  // Claude Code reads its own loose front matter, so a file of its kind goes back as it came.
  if (!fromCopilot && isForeign(element) && /^[a-z0-9][a-z0-9.-]*$/.test(element.name) && readsAlike(source, true))
    return { name: element.name, bytes: source.bytes, lost: [] };
  const tools = hostTools(element).filter((tool) => /^([A-Z]|mcp__)/.test(tool));
  const kept = keep(
    element,
    CLAUDE_KEYS.filter(
      (key) => key !== "tools" && (key !== "model" || CLAUDE_MODEL.test(asText(element.metadata.model))),
    ),
  );
  return asMarkdown(element, { ...kept, tools: tools.join(", ") || undefined }, droppedTools(element, tools));
}

function forCopilot(source: Source): Carried {
  const { element, path } = source;
  if (/\.agent\.md$/i.test(path) && isForeign(element) && !element.content)
    return { name: portableName(path.replace(/^.*\/|\.agent\.md$/gi, "")), bytes: source.bytes, lost: [] };
  const { mcpServers, ...kept } = keep(
    element,
    COPILOT_KEYS.filter(
      (key) => key !== "tools" && (key !== "model" || !CLAUDE_MODEL.test(asText(element.metadata.model))),
    ),
  );
  const tools = hostTools(element);
  const tooLong =
    promptOf(element).length > COPILOT_BODY_LENGTH
      ? [`the text past ${COPILOT_BODY_LENGTH} characters, which Copilot may not read`]
      : [];
  return asMarkdown(element, { ...kept, tools: tools.length ? tools : undefined, "mcp-servers": mcpServers }, tooLong);
}

/** Gemini rejects a file with any key that it does not know. */
function forGemini({ element }: Source): Carried {
  const known = hostTools(element).filter(
    (tool) => Object.hasOwn(GEMINI_TOOLS, tool) || Object.values(GEMINI_TOOLS).includes(tool),
  );
  const tools = [...new Set(known.map((tool) => GEMINI_TOOLS[tool] ?? tool))];
  const { maxTurns, model, ...kept } = keep(element, ["kind", "temperature", "timeout_mins", "maxTurns", "model"]);
  const head = {
    ...kept,
    max_turns: maxTurns,
    model: /^gemini/.test(asText(model)) ? model : undefined,
    tools: hostTools(element).length ? tools : undefined,
  };
  return asMarkdown(element, head, droppedTools(element, known), ["maxTurns"]);
}

function forCursor({ element }: Source): Carried {
  return asMarkdown(
    element,
    { ...(onlyReads(element) && { readonly: true }), ...keep(element, ["readonly", "is_background"]) },
    [],
  );
}

function forCodex({ element }: Source): Carried {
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

/** A JSON string is a TOML one but for DEL. Long text keeps its lines, to stay readable. */
function tomlText(text: string, multiline: boolean): string {
  const escaped = (part: string): string => JSON.stringify(part).slice(1, -1).replaceAll("\x7f", "\\u007f");
  return multiline ? `"""\n${text.split("\n").map(escaped).join("\n")}"""` : `"${escaped(text)}"`;
}

function asMarkdown(element: Element, fields: Fields, lost: string[], renamed: string[] = []): Carried {
  const name = portableName(element.name);
  const head = withoutUndefined({ name, description: descriptionOf(element), ...fields });
  return {
    name,
    bytes: markdownFile(head, promptOf(element)),
    lost: [...lostFrom(element, [...Object.keys(head), ...renamed]), ...lost],
  };
}

function lostFrom(element: Element, kept: string[]): string[] {
  return lostKeys(element, [
    ...kept,
    "goal",
    "goals",
    "systemPrompt",
    ...(kept.includes("mcp-servers") ? ["mcpServers"] : []),
  ]);
}

/** No other format has goals, so the goal is told in words. */
function promptOf(element: Element): string {
  const { template, successCriteria } = goalOf(element);
  const goal =
    template === "{objective}" ? "" : `Your goal, with the parts in braces taken from the request: ${template}`;
  const criteria = successCriteria.length
    ? `You are done when:\n${successCriteria.map((one) => `- ${one}`).join("\n")}`
    : "";
  return [asText(element.metadata.systemPrompt), fullText(element), goal, criteria].filter(Boolean).join("\n\n");
}

function isForeign({ metadata }: Element): boolean {
  return (
    TROUPE_KEYS.every((key) => metadata[key] === undefined) &&
    (typeof metadata.tools !== "object" || Array.isArray(metadata.tools))
  );
}

function keep({ metadata }: Element, keys: string[]): Fields {
  return Object.fromEntries(Object.entries(metadata).filter(([key]) => keys.includes(key)));
}

function hostTools(element: Element): string[] {
  return toolsOf(element).filter((tool) => !tool.startsWith("mcp_aql"));
}

function onlyReads(element: Element): boolean {
  const tools = hostTools(element);
  return tools.length > 0 && tools.every((tool) => /^(Read|Grep|Glob|LS|WebFetch|WebSearch)$/.test(tool));
}

function droppedTools(element: Element, kept: string[]): string[] {
  const dropped = hostTools(element).filter((tool) => !kept.includes(tool));
  return dropped.length ? [`the tools ${dropped.join(", ")}`] : [];
}
