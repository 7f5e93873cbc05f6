import { asFields, asList, asText, asTexts, type Fields, isFields, merge, pick } from "../base/fields.ts";
import { slug } from "../base/names.ts";
import type { Source } from "./edit.ts";
import { plural, type Reference } from "./element.ts";
import { readEnsemble } from "./ensemble/ensemble.ts";
import { parseDocument, syntaxOf } from "./format/document.ts";
import { rewriteDocument } from "./format/rewrite.ts";
import { INCLUDE } from "./references.ts";

/** Whether a name, as a file writes it, means the element that is being renamed. */
type Means = (name: string) => boolean;

/** The file with its references to one element changed to `target`, and every other byte as it was. */
export function retarget({ path, bytes, element }: Source, means: Means, target: Reference): Buffer {
  const syntax = syntaxOf(path);
  const document = parseDocument(bytes, syntax);
  const rewrite = (patch: Fields, body?: string): Buffer =>
    rewriteDocument(document, syntax, merge(document.data, patch), body);
  const inList = (fields: unknown, key: string): Fields => {
    const list = renamedIn(pick(fields, key), means, target.name);
    return list === undefined ? {} : { [key]: list };
  };
  if (element.type === "ensemble")
    return rewrite({ elements: renamedMembers(asList(pick(document.data, "elements")), means, target) });
  if (element.type === "agent") {
    const activates = pick(document.data, "activates");
    return rewrite({ activates: { ...inList(activates, plural(target.type)), ...inList(activates, target.type) } });
  }
  const body = element.content.replace(INCLUDE, (whole, double?: string, single?: string, bare?: string) => {
    const name = double ?? single ?? bare ?? "";
    if (!means(name)) return whole;
    const quote = bare ? "" : whole.slice(-1);
    return whole.slice(0, -name.length - 2 * quote.length) + asInclude(target.name, quote);
  });
  return rewrite(inList(document.data, "includes"), body);
}

function asInclude(name: string, quote: string): string {
  // A slug finds the template too, and needs no escaping.
  const safe = /["'\\{}]/.test(name) ? slug(name) : name;
  const mark = quote || (/^[a-z][\w-]*$/i.test(safe) ? "" : '"');
  return mark + safe + mark;
}

/** Undefined if the list, or the text that stands for one, has no such name. */
function renamedIn(list: unknown, means: Means, name: string): unknown {
  const names = asTexts(list);
  if (!names.some(means)) return undefined;
  const renamed = names.map((one) => (means(one) ? name : one));
  return Array.isArray(list) || name.includes(",") ? renamed : renamed.join(", ");
}

function renamedMembers(stored: unknown[], means: Means, { type, name }: Reference): unknown[] {
  const { members } = readEnsemble({ metadata: { elements: stored } });
  const isIt = members.map((member) => member.type === type && means(member.name));
  // A dependency names members by slug, whatever their type.
  const dependsOn = (wanted: boolean) => (dependency: string) =>
    members.some((member, at) => isIt[at] === wanted && slug(member.name) === slug(dependency));
  return stored.map((member, at) => {
    if (!isFields(member)) return isIt[at] ? name : member;
    const listed = pick(member, "dependencies");
    const renamed = renamedIn(listed, dependsOn(true), name);
    const shared = asTexts(listed).filter(dependsOn(true)).filter(dependsOn(false));
    return merge(asFields(member), {
      ...(isIt[at] && { [asText(pick(member, "element_name")) ? "element_name" : "name"]: name }),
      dependencies: shared.length ? [...asTexts(renamed), ...shared] : renamed,
    });
  });
}
