// What the clients' agent formats have in common.
import { asText, type Fields, withoutUndefined } from "../base/fields.ts";
import { goalOf, toolsOf } from "../elements/agent.ts";
import { type Element, fullText } from "../elements/element.ts";
import { descriptionOf, type Exported, lostKeys, markdownFile, portableName } from "./portable.ts";

const TROUPE_KEYS = ["goal", "goals", "activates", "autonomy", "resilience", "systemPrompt", "gatekeeper"];

export function asMarkdown(element: Element, fields: Fields, lost: string[], renamed: string[] = []): Exported {
  const name = portableName(element.name);
  const head = withoutUndefined({ name, description: descriptionOf(element), ...fields });
  return {
    name,
    bytes: markdownFile(head, promptOf(element)),
    lost: [...lostFrom(element, [...Object.keys(head), ...renamed]), ...lost],
  };
}

export function lostFrom(element: Element, kept: string[]): string[] {
  return lostKeys(element, [...kept, "goal", "goals", "systemPrompt"]);
}

/** No other format has goals, so the goal becomes part of the prompt. */
export function promptOf(element: Element): string {
  const { template, successCriteria } = goalOf(element);
  const goal =
    template === "{objective}" ? "" : `Your goal, with the parts in braces taken from the request: ${template}`;
  const criteria = successCriteria.length
    ? `You are done when:\n${successCriteria.map((one) => `- ${one}`).join("\n")}`
    : "";
  return [asText(element.metadata.systemPrompt), fullText(element), goal, criteria].filter(Boolean).join("\n\n");
}

/** Whether the agent uses none of Troupe's own keys, and so was written for a client. */
export function isForeign({ metadata }: Element): boolean {
  return (
    TROUPE_KEYS.every((key) => metadata[key] === undefined) &&
    (typeof metadata.tools !== "object" || Array.isArray(metadata.tools))
  );
}

export function keep({ metadata }: Element, keys: string[]): Fields {
  return Object.fromEntries(Object.entries(metadata).filter(([key]) => keys.includes(key)));
}

export function hostTools(element: Element): string[] {
  return toolsOf(element).filter((tool) => !tool.startsWith("mcp_aql"));
}

export function onlyReads(element: Element): boolean {
  const tools = hostTools(element);
  return tools.length > 0 && tools.every((tool) => /^(Read|Grep|Glob|LS|WebFetch|WebSearch)$/.test(tool));
}

export function droppedTools(element: Element, kept: string[]): string[] {
  const dropped = hostTools(element).filter((tool) => !kept.includes(tool));
  return dropped.length ? [`the tools ${dropped.join(", ")}`] : [];
}
