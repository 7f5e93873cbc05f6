import { Failure } from "../base/failure.ts";
import { asFields, asList, asText, type Fields, foldKey, isFields, merge, pick } from "../base/fields.ts";
import { slug } from "../base/names.ts";
import { type Element, isInstructional, parseType } from "./element.ts";
import { parseDocument, syntaxOf } from "./format/document.ts";
import { rewriteDocument } from "./format/rewrite.ts";
import { bodyIsInstructions, nestsMetadata } from "./read.ts";

export interface Source {
  path: string;
  bytes: Buffer;
  element: Element;
}

/** The file with `patch` merged in. `instructions` and `content` go wherever this file keeps them. */
export function editElement({ path, bytes, element }: Source, patch: Fields): Buffer {
  const syntax = syntaxOf(path);
  const document = parseDocument(bytes, syntax);
  const { instructions, content, ...fields } = patch;
  if (element.type === "memory" && (content !== undefined || "entries" in fields)) {
    throw new Failure(
      "INVALID_INPUT",
      "A memory's entries are not changed by an edit.",
      "Use addEntry, update_entry or forget_entries.",
    );
  }
  if (element.type === "ensemble" && fields.elements) {
    fields.elements = mergeMembers(asList(pick(document.data, "elements")), fields.elements);
  }
  const texts = placeTexts(element, document.data, text(instructions, "instructions"), text(content, "content"));
  return rewriteDocument(
    document,
    syntax,
    mergeFields(element, document.data, { ...fields, ...texts.fields }),
    texts.body,
  );
}

/** Moves the instructions into the front matter, as Dollhouse's v2 format has them. */
export function upgradeElement({ path, bytes, element }: Source, instructions?: string, content?: string): Buffer {
  const syntax = syntaxOf(path);
  const document = parseDocument(bytes, syntax);
  const directives = instructions ?? element.instructions;
  const fields = { format_version: "v2", ...(directives && { instructions: directives, body: null }) };
  const body = element.type === "memory" ? undefined : (content ?? element.content);
  const unchanged = !bodyIsInstructions(element.type, document.data) && body === element.content;
  return rewriteDocument(document, syntax, mergeFields(element, document.data, fields), unchanged ? undefined : body);
}

function text(value: unknown, key: string): string | undefined {
  if (value === undefined || typeof value === "string") return value;
  if (value === null) return "";
  throw new Failure("INVALID_INPUT", `"${key}" must be text.`, `Example: {"input":{"${key}":"Answer briefly."}}`);
}

function placeTexts(
  element: Element,
  data: Fields,
  instructions?: string,
  content?: string,
): { fields: Fields; body?: string | undefined } {
  if (instructions === undefined && content === undefined) return { fields: {} };
  const inBody = bodyIsInstructions(element.type, data);
  if (inBody && !content) return { fields: {}, body: instructions };
  const directives = instructions ?? element.instructions;
  const needsMarker = isInstructional(element.type) && !directives.trim();
  return {
    fields: {
      ...((inBody || instructions !== undefined) && { instructions: directives || null }),
      ...((needsMarker || pick(data, "body") === "content") && { body: needsMarker ? "content" : null }),
    },
    body: content,
  };
}

function mergeFields(element: Element, data: Fields, patch: Fields): Fields {
  if (!nestsMetadata(element.type, data)) return merge(data, patch);
  const inner = asFields(pick(data, "metadata"));
  const atRoot = ([key]: [string, unknown]): boolean =>
    pick(data, key) !== undefined || (key === "instructions" && pick(inner, key) === undefined);
  const entries = Object.entries(patch);
  return merge(data, {
    ...Object.fromEntries(entries.filter(atRoot)),
    metadata: Object.fromEntries(entries.filter((entry) => !atRoot(entry))),
  });
}

/** Members merge by name, and `_remove: true` drops one. */
function mergeMembers(current: unknown[], patch: unknown): unknown[] {
  const given = isFields(patch)
    ? Object.entries(patch).map(([name, member]) => ({ element_name: name, ...asFields(member) }))
    : asList(patch);
  const members = [...current];
  for (const item of given) {
    const { _remove, ...change } = isFields(item) ? item : { element_name: item, _remove: false };
    const wanted = identity(change);
    const at = members.findIndex((member) => {
      const known = identity(member);
      return known.name === wanted.name && (!wanted.type || (known.type ?? "skill") === wanted.type);
    });
    if (_remove && at < 0)
      throw new Failure(
        "NOT_FOUND",
        `The ensemble has no member "${wanted.name}".`,
        "Read its members with get_element.",
      );
    if (_remove) members.splice(at, 1);
    else if (at < 0) members.push(change);
    else {
      const others = Object.entries(change).filter(([key]) => !/^(element)?(name|type)$/.test(foldKey(key)));
      const member = members[at];
      members[at] = merge(isFields(member) ? member : { element_name: member }, Object.fromEntries(others));
    }
  }
  return members;
}

function identity(member: unknown): { name: string; type: string | undefined } {
  const name = isFields(member) ? asText(pick(member, "element_name") ?? pick(member, "name")) : asText(member);
  return { name: slug(name) || name, type: parseType(pick(member, "element_type") ?? pick(member, "type")) };
}
