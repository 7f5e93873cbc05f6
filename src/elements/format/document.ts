import { type Finding, lineCount, Unreadable } from "../../base/failure.ts";
import type { Fields } from "../../base/fields.ts";
import { type Decoded, decode } from "./encoding.ts";
import { type Layout, splitMarkdown, splitYaml } from "./layout.ts";
import { readLeniently } from "./repair.ts";

/** A Markdown or YAML file, taken apart but not yet interpreted. */
export interface Document {
  decoded: Decoded;
  layout: Layout;
  data: Fields;
  /** The YAML after any repair. */
  validYaml: string;
  repairs: Finding[];
}

export const GUESSED_ENCODING =
  "The file was read as windows-1252, but its encoding is in doubt. If its letters look wrong, save it as UTF-8";

export type Syntax = "markdown" | "yaml";

export function syntaxOf(path: string): Syntax {
  return /\.ya?ml$/i.test(path) ? "yaml" : "markdown";
}

export function parseDocument(bytes: Buffer, syntax: Syntax): Document {
  const decoded = decode(bytes);
  const layout = syntax === "yaml" ? splitYaml(decoded.text) : splitMarkdown(decoded.text);
  const offset = lineCount(layout.opening);
  const repairs: Finding[] = [];
  if (decoded.encoding === "windows-1252") repairs.push({ line: 1, message: GUESSED_ENCODING });
  else if (decoded.encoding !== "utf-8") repairs.push({ line: 1, message: `The file was read as ${decoded.encoding}` });
  else if (decoded.marked) repairs.push({ line: 1, message: "A byte-order mark was skipped" });
  if (syntax === "markdown" && offset > 1)
    repairs.push({ line: 1, message: "Lines before the front matter were skipped" });
  try {
    const read = readLeniently(layout.yaml);
    repairs.push(...read.repairs.map(({ line = 1, message }) => ({ line: line + offset, message })));
    return { decoded, layout, data: read.data, validYaml: read.yaml, repairs };
  } catch (error) {
    throw error instanceof Unreadable ? new Unreadable(error.message, error.line + offset) : error;
  }
}

/** The line that defines `key`, or else the first that mentions it. */
export function lineOf({ layout }: Document, key: string, after = ""): number {
  const lines = layout.yaml.toLowerCase().split("\n");
  const find = (word: string, from: number): number => {
    const asKey = lines.findIndex(
      (line, at) => at >= from && line.replace(/^[\s"'-]+/, "").startsWith(word) && line.includes(":"),
    );
    return asKey >= 0 ? asKey : lines.findIndex((line, at) => at >= from && line.includes(word));
  };
  const later = find(key.toLowerCase(), after ? Math.max(find(after, 0), 0) : 0);
  return lineCount(layout.opening) + 1 + Math.max(later >= 0 ? later : find(key.toLowerCase(), 0), 0);
}
