import { isUtf8 } from "node:buffer";
import { isDeepStrictEqual } from "node:util";
import type { Source } from "../edit.ts";
import type { Element } from "../element.ts";
import type { Fields } from "../fields.ts";
import { dumpYaml } from "../format/yaml.ts";
import { readElement } from "../read.ts";
import { BODY_ENTRY_ID, readEntry } from "./entry.ts";

/** Where the next entry goes in a file's bytes, and how the entries there are laid out. */
interface Seam {
  from: number;
  to: number;
  lead: string;
  indent: string;
  lineEnd: string;
}

/** Seams that were checked by reading the result back. They let a run of appends skip parsing the file. */
const provenSeams = new WeakMap<Buffer, Seam>();

/** The file with one more entry, or nothing if its layout calls for the general editor. */
export function appendEntry(
  { path, bytes, element }: Source,
  stored: Fields,
): { bytes: Buffer; element: Element } | undefined {
  const proven = provenSeams.get(bytes);
  const seam = proven ?? findSeam(bytes);
  if (!seam || element.entries.at(-1)?.id === BODY_ENTRY_ID) return undefined;
  const lines = dumpYaml([stored]).replace(/(^|\n)(?=[^\n])/g, `$1${seam.indent}`);
  const added = Buffer.from((seam.lead + lines).replaceAll("\n", seam.lineEnd));
  const after = Buffer.concat([bytes.subarray(0, seam.from), added, bytes.subarray(seam.to)]);
  const expected = { ...element, entries: [...element.entries, readEntry(stored)] };
  if (!proven && !isDeepStrictEqual(readElement("memory", path, after).element?.entries, expected.entries))
    return undefined;
  const end = seam.from + added.length;
  provenSeams.set(after, { ...seam, from: end, to: end, lead: "" });
  return { bytes: after, element: expected };
}

function findSeam(bytes: Buffer): Seam | undefined {
  // As Latin-1, offsets in the text are offsets in the bytes.
  const text = isUtf8(bytes) ? bytes.toString("latin1") : "";
  const key = /(?<=^|\n)entries:([ \t]*\[\])?[ \t]*(\r?\n|$)/.exec(text);
  if (!key) return undefined;
  const lineEnd = /^[^\n]*\r\n/.test(text) ? "\r\n" : "\n";
  const start = key.index + key[0].length;
  if (key[1]) return { from: key.index + "entries:".length, to: start, lead: "\n", indent: "  ", lineEnd };
  const rest = text.slice(start);
  const block = rest.slice(0, rest.search(/(?<=^|\n)(?:[^\s#-]|---)|$/));
  const indent = /(?<=^|\n)( *)- /.exec(block)?.[1] ?? "  ";
  const content = block.replace(/(?<=^|\n)(?:#[^\n]*\n?|[ \t\r]*\n){1,50}$/, "");
  const at = start + content.length;
  return { from: at, to: at, lead: text[at - 1] === "\n" ? "" : "\n", indent, lineEnd };
}
