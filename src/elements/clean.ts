import { isDeepStrictEqual } from "node:util";
import { Failure, Unreadable } from "../base/failure.ts";
import { asFields, type Fields, merge, pick } from "../base/fields.ts";
import type { Source } from "./edit.ts";
import { splitBlocks } from "./format/blocks.ts";
import { parseDocument, syntaxOf } from "./format/document.ts";
import { DATE_KEYS, LIST_KEYS, TEXT_KEYS, usualKey } from "./format/keys.ts";
import { rewriteDocument } from "./format/rewrite.ts";
import { nestsMetadata, readElement } from "./read.ts";

/** The file with its repairs applied. Undefined unless it reads back as the same element. */
export function cleanElement(source: Source): Buffer | undefined {
  try {
    return cleanForm(source);
  } catch (error) {
    if (error instanceof Failure || error instanceof Unreadable) return undefined;
    throw error;
  }
}

function cleanForm({ path, bytes, element }: Source): Buffer | undefined {
  const syntax = syntaxOf(path);
  const { layout, validYaml, decoded } = parseDocument(bytes, syntax);
  const preamble = layout.opening
    .split("\n")
    .slice(0, -2)
    .filter((line) => line.trim());
  const comments = preamble.map((line) => (line.startsWith("#") ? `${line}\n` : `# ${line}\n`)).join("");
  const yaml = withUsualKeys(validYaml);
  const text =
    syntax === "yaml"
      ? layout.opening + yaml + layout.closing + layout.body
      : `---\n${comments}${yaml}---\n${layout.body}`;
  const document = parseDocument(
    Buffer.from(text.replaceAll("\n", decoded.lineEnd === "\r\n" ? "\r\n" : "\n")),
    syntax,
  );
  const nested = nestsMetadata(element.type, document.data);
  const stored = nested ? asFields(pick(document.data, "metadata")) : document.data;
  const read: Fields = { ...element.metadata, name: element.name, description: element.description };
  const tidied = [...TEXT_KEYS, ...LIST_KEYS, ...DATE_KEYS].filter(
    (key) => key in read && (key === "name" || pick(stored, key)) && !isDeepStrictEqual(pick(stored, key), read[key]),
  );
  const patch = Object.fromEntries(tidied.map((key) => [key, read[key]]));
  const clean = rewriteDocument(document, syntax, merge(document.data, nested ? { metadata: patch } : patch));
  const reread = readElement(element.type, path, clean).element;
  return isDeepStrictEqual({ ...reread, repairs: [] }, { ...element, repairs: [] }) && !clean.equals(bytes)
    ? clean
    : undefined;
}

function withUsualKeys(yaml: string): string {
  return splitBlocks(yaml, false).reduceRight((text, { key, start }) => {
    const usual = /^[A-Z]/.test(key) ? usualKey(key) : undefined;
    const written = text.startsWith(`"${key}"`, start) ? key.length + 2 : key.length;
    return usual || written > key.length ? text.slice(0, start) + (usual ?? key) + text.slice(start + written) : text;
  }, yaml);
}
