import { located } from "../../base/failure.ts";
import { type Element, estimateTokens, fullText } from "../../elements/element.ts";
import { readEnsemble } from "../../elements/ensemble/ensemble.ts";
import { selectMembers } from "../../elements/ensemble/members.ts";
import { decode } from "../../elements/format/encoding.ts";
import { DATA_NOTICE, openEntries } from "../../elements/memory/memory.ts";
import { policyInWords } from "../../elements/policy-words.ts";
import { inputsOf } from "../../elements/template/variables.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, showing, synonym } from "../../pipeline/operation.ts";
import { fields, flag, target } from "../../pipeline/parameters.ts";
import { selectFields } from "../../pipeline/results.ts";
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
    const files = call.portfolio.folders.bundledFiles(path);
    const view = {
      ...identify(stored),
      type,
      description,
      instructions,
      content,
      metadata,
      ...(type === "memory" && { notice: DATA_NOTICE, ...openEntries(element), totalEntries: element.entries.length }),
      ...(files.length > 0 && { files }),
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
    const result = selectFields(view, params.fields);
    return params.source ? showing([element], result) : result;
  },
});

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
