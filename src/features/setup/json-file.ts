import { isDeepStrictEqual } from "node:util";
import { createScanner, getNodeValue, type JSONPath, type Node } from "jsonc-parser";
import type { Fields } from "../../base/fields.ts";
import { jsonTree, parseSettings } from "../../clients/settings-files.ts";

const contentOf = (node: Node): unknown => structuredClone(getNodeValue(node));

/** Of a key that is given twice, the last counts, as it does for the client. */
function nodeAt(text: string, path: JSONPath): Node | undefined {
  return path.reduce((node: Node | undefined, step) => {
    if (typeof step === "number") return node?.type === "array" ? node.children?.[step] : undefined;
    const properties = node?.type === "object" ? node.children : undefined;
    return properties?.findLast(({ children }) => children?.[0]?.value === step)?.children?.[1];
  }, jsonTree(text));
}

/** Edits to JSON with comments. The library's own would move or drop the neighbours' comments. The index -1 appends. */
export const jsonFile = {
  read: (text: string): Fields => parseSettings(".json", text),

  set(text: string, path: JSONPath, value: unknown): string {
    if (!jsonTree(text)) return jsonFile.set(`${text}${/[^\n]$/.test(text) ? "\n" : ""}{}\n`, path, value);
    const node = nodeAt(text, path);
    if (node)
      return isDeepStrictEqual(contentOf(node), value)
        ? text
        : text.slice(0, node.offset) +
            written(text, value, marginAt(text, node)) +
            text.slice(node.offset + node.length);
    const key = path.at(-1);
    const named = typeof key === "string";
    const parent = nodeAt(text, path.slice(0, -1));
    if (!parent) return jsonFile.set(text, path.slice(0, -1), named ? { [key]: value } : [value]);
    if (parent.type !== (named ? "object" : "array"))
      throw new Error(`${path.slice(0, -1).join(".")} is not ${named ? "an object" : "a list"}`);
    const last = parent.children?.at(-1);
    const trailing = last && commaAfter(text, last) !== undefined;
    const close = parent.offset + parent.length - 1;
    const end = text.slice(0, close).trimEnd().length;
    const split = last ? last.offset + last.length : end;
    const margin = marginAt(text, parent) + indentOf(text);
    const addition = `${margin}${named ? `${JSON.stringify(key)}: ` : ""}${written(text, value, margin)}${trailing ? "," : ""}`;
    const gap = text.slice(end, close).includes("\n") ? text.slice(end, close) : marginAt(text, parent);
    return `${text.slice(0, split)}${last && !trailing ? "," : ""}${text.slice(split, end)}${addition}${gap}${text.slice(close)}`;
  },

  /** A parent that is left empty goes too. */
  remove(text: string, path: JSONPath): string {
    const value = nodeAt(text, path);
    const node = value?.parent?.type === "property" ? value.parent : value;
    if (!node?.parent) return text;
    const siblings = node.parent.children ?? [];
    const previous = siblings[siblings.indexOf(node) - 1];
    const own = commaAfter(text, node);
    const comma = own ?? (previous && commaAfter(text, previous));
    const blanked = comma === undefined ? text : text.slice(0, comma) + text.slice(comma + 1);
    const start = node.offset - (own === undefined && comma !== undefined ? 1 : 0);
    const after = blanked.slice(start + node.length);
    const before = blanked.slice(0, start);
    const result = (/^[ \t]*\r?\n/.test(after) ? before.replace(/(\r?\n)?[ \t]*$/, "") : before) + after;
    const parent = nodeAt(result, path.slice(0, -1));
    const emptied = parent && /^.\s*.$/s.test(result.slice(parent.offset, parent.offset + parent.length));
    return emptied ? jsonFile.remove(result, path.slice(0, -1)) : result;
  },
};

function indentOf(text: string): string {
  return /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
}

/** A line break, and the indentation of the line that the node starts on. */
function marginAt(text: string, { offset }: Node): string {
  return (text.includes("\r\n") ? "\r\n" : "\n") + /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", offset) + 1))?.[0];
}

function written(text: string, value: unknown, margin: string): string {
  return JSON.stringify(value, undefined, indentOf(text)).replaceAll("\n", margin);
}

function commaAfter(text: string, { offset, length }: Node): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(offset + length);
  scanner.scan();
  return text[scanner.getTokenOffset()] === "," ? scanner.getTokenOffset() : undefined;
}
