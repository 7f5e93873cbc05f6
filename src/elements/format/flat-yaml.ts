// Most front matter is a few lines of text and lists, which take the YAML parser ten times as long as they need.
import type { Fields } from "../../base/fields.ts";

type Scalar = string | number | boolean;

/** Tabs, control characters, unusual spaces and line ends, and pairs of surrogates. */
const UNUSUAL = /[^\n -~\u00a1-\u2027\u202a-\ud7ff]/;
/** A key with the rest of its line, or with the items of a list that are all indented alike. */
const ENTRY = /([a-z][\w-]{0,60}):(?: (.+)|\n( *- )(.+(?:\n\3.+)*))\n/iy;
const QUOTED = /^(?:"[^"\\]*"|'[^']*')$/;
const KEYWORD = /^(?:true|false|null)$/i;
const INTEGER = /^(?:0|[1-9]\d{0,14})$/;
/** It starts with a letter, or as a version, a date or a ratio does, so it is no number. */
const TEXT_START = /^(?:[a-z\u00a1-\ud7ff]|\d+\.\d+\.|\d+[-/]\d)/i;
const SYNTAX_IN_TEXT = /: | #|[: ]$/;

/** What the parser would make of `text`, if it has only one-line values and lists of them. Undefined at any doubt. */
export function readFlatYaml(text: string): Fields | undefined {
  if (UNUSUAL.test(text)) return undefined;
  const fields: Fields = {};
  for (ENTRY.lastIndex = 0; ENTRY.lastIndex < text.length; ) {
    const [, key, inline, dash, items = ""] = ENTRY.exec(text) ?? [];
    if (!key || KEYWORD.test(key) || Object.hasOwn(fields, key)) return undefined;
    const value = inline === undefined ? list(items.split(`\n${dash}`)) : (bracketed(inline) ?? scalar(inline));
    if (value === undefined) return undefined;
    fields[key] = value;
  }
  return fields;
}

function bracketed(text: string): Scalar[] | undefined {
  const inner = /^\[([^[\]{}:#]*)\]$/.exec(text)?.[1];
  if (inner === undefined) return undefined;
  return inner ? list(inner.split(/, ?/)) : [];
}

function list(items: string[]): Scalar[] | undefined {
  const values = items.map(scalar);
  return values.every((value) => value !== undefined) ? values : undefined;
}

function scalar(text: string): Scalar | undefined {
  if (TEXT_START.test(text) && !KEYWORD.test(text)) return SYNTAX_IN_TEXT.test(text) ? undefined : text;
  if (QUOTED.test(text)) return text.slice(1, -1);
  if (text === "true" || text === "false") return text === "true";
  return INTEGER.test(text) ? Number(text) : undefined;
}
