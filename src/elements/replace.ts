import { invalidInput, lineCount } from "../base/failure.ts";
import { editElement, type Source } from "./edit.ts";
import { decode } from "./format/encoding.ts";
import { replaceText } from "./format/rewrite.ts";
import { readElement } from "./read.ts";

export interface Replacement {
  old: string;
  new: string;
}

const TEXTS = ["description", "instructions", "content"] as const;
const NAMED_LINES = 5;

/** The file with each replacement made in turn. Each must match once, and leave a readable element. */
export function replaceInElement(source: Source, replacements: Replacement[]): Source {
  return replacements.reduce((current, replacement, at) => {
    const label = replacements.length > 1 ? `"old" of replacement ${at + 1}` : '"old"';
    const bytes = replaceOnce(current, replacement, label);
    const { element, problem } = readElement(current.element.type, current.path, bytes);
    if (!element)
      throw invalidInput(
        `With ${label} replaced, the file could not be read: ${problem.message} (line ${problem.line}).`,
        'Nothing was written. To set a key of the front matter, give it in "input".',
      );
    return { path: current.path, bytes, element };
  }, source);
}

function replaceOnce(source: Source, replacement: Replacement, label: string): Buffer {
  const { path, element } = source;
  const decoded = decode(source.bytes);
  const { text, lineEnd } = decoded;
  const [old, now] = [replacement.old.replaceAll(lineEnd, "\n"), replacement.new.replaceAll(lineEnd, "\n")];
  const inFile = positions(text, old);
  // YAML may quote, fold or indent a text, which the caller knows as get_element returns it.
  const inTexts = TEXTS.flatMap((key) => positions(element[key], old).map(() => key));
  const count = Math.max(inFile.length, inTexts.length);
  if (count === 0)
    throw invalidInput(
      `The ${element.type} "${element.name}" does not contain ${label}: ${JSON.stringify(old.slice(0, 80))}.`,
      "Nothing was written. Copy it from get_element, with the same case, spaces and line breaks.",
    );
  if (count > 1) {
    const lines = new Set(inFile.slice(0, NAMED_LINES).map((at) => lineCount(text.slice(0, at)) + 1));
    throw invalidInput(
      `The ${element.type} "${element.name}" has ${count} matches for ${label}${lines.size ? ` (line ${[...lines].join(", ")})` : ""}.`,
      'Nothing was written. Add the words around it to "old" and "new", so that it matches once.',
    );
  }
  const [key] = inTexts;
  if (!key) return replaceText(decoded, swapped(text, old, now));
  const wanted = swapped(element[key], old, now);
  for (const indent of ["", "  ", "    "]) {
    const indented = (part: string): string => part.replace(/\n(?!\n)/g, `\n${indent}`);
    const bytes = replaceText(decoded, swapped(text, indented(old), indented(now)));
    if (readElement(element.type, path, bytes).element?.[key] === wanted) return bytes;
  }
  return editElement(source, { [key]: wanted });
}

/** Overlapping matches count, as either could be meant. */
function positions(text: string, part: string): number[] {
  const found: number[] = [];
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + 1)) found.push(at);
  return found;
}

function swapped(text: string, old: string, now: string): string {
  return text.replace(old, () => now);
}
