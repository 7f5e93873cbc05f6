import { asTexts, pick } from "../base/fields.ts";
import { ELEMENT_TYPES, type Element, plural, type Reference } from "./element.ts";
import { readEnsemble } from "./ensemble/ensemble.ts";

export const INCLUDE = /(?<!\\)\{\{~?>\s*(?:"([^"]+)"|'([^']+)'|([^\s}~]+))/g;

/** The other elements that this one names. */
export function referencesOf(element: Element): Reference[] {
  if (element.type === "ensemble") return readEnsemble(element).members.map(({ type, name }) => ({ type, name }));
  if (element.type === "template") return includesOf(element).map((name) => ({ type: "template", name }));
  return element.type === "agent" ? activatedBy(element) : [];
}

/** What an agent activates for the length of a run. */
export function activatedBy({ metadata }: Element): Reference[] {
  return ELEMENT_TYPES.flatMap((type) =>
    asTexts(pick(metadata.activates, plural(type)) ?? pick(metadata.activates, type)).map((name) => ({ type, name })),
  );
}

export function includesOf({ content }: Element): string[] {
  return [...new Set([...content.matchAll(INCLUDE)].map(([, double, single, bare]) => double ?? single ?? bare ?? ""))];
}

export function referenceKey({ type, name }: Reference): string {
  return `${type}:${name}`;
}
