import { lineCount, Unreadable } from "../../base/failure.ts";

/** A file in four consecutive parts, which joined give its text again. */
export interface Layout {
  /** Everything up to and including the opening fence. Empty when there is none. */
  opening: string;
  yaml: string;
  closing: string;
  body: string;
}

const OPENING = /^[ \t]*-{3,}[ \t]*([a-z]*)[ \t]*\r?$/i;
const CLOSING = /^(?:-{3,}|\.\.\.)[ \t\u00a0]*\r?(?:\n|$(?![\s\S]))/gm;
const KEY_FIRST = /^[\s]*(?:#[^\n]*\n\s*)*["'{]?[^\s:][^\n:]{0,60}:/;

export function splitMarkdown(text: string): Layout {
  const plain = { opening: "", yaml: "", closing: "", body: text };
  const start = skipPreamble(text);
  const lineEnd = text.indexOf("\n", start);
  const fence = lineEnd < 0 ? null : OPENING.exec(text.slice(start, lineEnd));
  if (!fence) return plain;
  const opening = text.slice(0, lineEnd + 1);
  const rest = text.slice(opening.length);
  const keyFirst = KEY_FIRST.test(rest.slice(0, 2000));
  const closing = findClosing(rest);
  // After a heading, a line of dashes is more often a rule than a fence.
  if (
    text.slice(0, start).trim() &&
    !(keyFirst && closing && /^[ \t]*(name|description)\s*:/im.test(rest.slice(0, closing.index)))
  ) {
    return plain;
  }
  if (fence[1] && !/^ya?ml$/i.test(fence[1])) {
    throw new Unreadable(`Front matter in "${fence[1]}" is never run or read. Write it as YAML`, lineCount(opening));
  }
  if (!closing) {
    if (!keyFirst) return plain;
    throw new Unreadable('The front matter is never closed. End it with a line of "---"', lineCount(opening));
  }
  return {
    opening,
    yaml: rest.slice(0, closing.index),
    closing: closing[0],
    body: rest.slice(closing.index + closing[0].length),
  };
}

/** A YAML file is all front matter, unless it has fences and text after them. */
export function splitYaml(text: string): Layout {
  // As pasted from a chat.
  const fenced = /^\s*```\w*\n/.exec(text)?.[0];
  const end = fenced ? text.lastIndexOf("\n```") + 1 : 0;
  if (fenced && end >= fenced.length && text.slice(end).trim() === "```")
    return { opening: fenced, yaml: text.slice(fenced.length, end), closing: text.slice(end), body: "" };
  const opening = /^(?:[ \t]*(?:#[^\n]*)?\n){0,50}---[ \t]*\n/.exec(text)?.[0] ?? "";
  const rest = text.slice(opening.length);
  const closing = opening || /\n\.\.\.\s*$/.test(rest.slice(-20)) ? findClosing(rest) : undefined;
  if (!closing) return { opening, yaml: rest, closing: "", body: "" };
  const body = rest.slice(closing.index + closing[0].length);
  return { opening, yaml: rest.slice(0, closing.index), closing: closing[0], body };
}

export function join({ opening, yaml, closing, body }: Layout): string {
  return opening + yaml + closing + body;
}

/** One line end on either side belongs to the file, not to the text: `frameBody` puts them back. */
export function bodyText(body: string): string {
  return body.replace(/^\n/, "").replace(/\n$/, "");
}

export function frameBody(text: string): string {
  return text ? `\n${text}\n` : "";
}

function findClosing(text: string): RegExpExecArray | undefined {
  for (const match of text.matchAll(CLOSING)) {
    // To a regular expression U+2028 starts a line too; to YAML it does not.
    if (match.index === 0 || text[match.index - 1] === "\n") return match;
  }
  return undefined;
}

function skipPreamble(text: string): number {
  const skippable = /[ \t\r]*\n|[ \t]*(?:#|\/\/|```(?:markdown|md)\b)[^\n]*\n|[ \t]*<!--[\s\S]*?-->/y;
  let start = 0;
  while (skippable.test(text)) start = skippable.lastIndex;
  return start;
}
