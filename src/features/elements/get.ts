import { located } from "../../base/failure.ts";
import { type Element, estimateTokens, fullText } from "../../elements/element.ts";
import { readEnsemble } from "../../elements/ensemble/ensemble.ts";
import { selectMembers } from "../../elements/ensemble/members.ts";
import { decode } from "../../elements/format/encoding.ts";
import type { MemoryEntry } from "../../elements/memory/entry.ts";
import { openEntries } from "../../elements/memory/memory.ts";
import { inputsOf } from "../../elements/template/variables.ts";
import { policyInWords } from "../../gatekeeper/words.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, showing, synonym } from "../../pipeline/operation.ts";
import { fields, flag, slice, target } from "../../pipeline/parameters.ts";
import { partOf, selectFields } from "../../pipeline/results.ts";
import { shownEntries } from "../../workspace/memory-delivery.ts";
import { bundleView } from "./bundle-remarks.ts";
import { findIssues, revisionOf } from "./checks.ts";
import { identify } from "./views.ts";

export const getElement = operation({
  name: "get_element",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["get_element_details"] },
  category: "Element Lifecycle",
  description: "Read one element in full, with the revision that makes a later edit safe.",
  params: {
    ...target,
    fields,
    ...slice,
    source: flag.optional().describe("Also return the file's text"),
    details: flag.optional().describe("Also its token cost, its policy in words, and every variable that it takes"),
  },
  example: { element_name: "debug-detective", element_type: "persona" },
  handle(params, call) {
    const stored = call.find(params);
    const { element, path, bytes } = stored;
    const { type, description, instructions, content, metadata } = element;
    const { errors, warnings } = findIssues(call, stored, false);
    const findings = [...errors, ...warnings].map((finding) => located(path, finding));
    const view = {
      ...identify(stored),
      type,
      description,
      instructions,
      content,
      metadata,
      ...(type === "memory" && { ...shownEntries(stored), totalEntries: element.entries.length }),
      ...bundleView(call.portfolio.folders.bundle(path)),
      ...(params.source && { source: decode(bytes).text }),
      ...(params.details && {
        tokens: tokensOf(call, element),
        members: type === "ensemble" ? readEnsemble(element).members : undefined,
        policy: element.policy && policyInWords(element.policy),
        variables: inputsOf(element),
      }),
      revision: revisionOf(bytes),
      active: call.isActive(path),
      ...(findings.length > 0 && { warnings: findings }),
    };
    const result = selectFields({ ...view, ...sliced(view, params) }, params.fields);
    return params.source ? showing([element], result) : result;
  },
});

/** A part of the source if that is asked for, else of a memory's entries, else of the instructions and then the content. */
function sliced(
  {
    instructions,
    content,
    source,
    entries,
  }: { instructions: string; content: string; source?: string; entries?: MemoryEntry[] },
  wanted: Parameters<typeof partOf>[0],
) {
  const part = partOf(wanted, (source ?? entries ?? instructions + content).length);
  if (!part) return {};
  const { offset, end } = part;
  if (source !== undefined)
    return { part, source: source.slice(offset, end), instructions: "", content: "", ...(entries && { entries: [] }) };
  if (entries) return { part, entries: entries.slice(offset, end) };
  const inContent = (at: number): number => Math.max(at - instructions.length, 0);
  return {
    part,
    instructions: instructions.slice(offset, end),
    content: content.slice(inContent(offset), inContent(end)),
  };
}

/** An ensemble costs what its members do too. */
function tokensOf({ portfolio }: Call, element: Element): number {
  const starting = element.type === "ensemble" ? selectMembers(readEnsemble(element), {}).starting : [];
  const members = starting
    .flatMap(({ name, type }) => portfolio.catalog.match(name, type))
    .flatMap((location) => portfolio.load(location)?.element ?? []);
  return estimateTokens(
    [element, ...members]
      .flatMap((one) => [fullText(one), ...openEntries(one).entries.map(({ content }) => content)])
      .join("\n"),
  );
}

export const getElementDetails = synonym(getElement, "get_element_details");
