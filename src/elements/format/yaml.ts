import { isDeepStrictEqual } from "node:util";
import {
  CORE_SCHEMA,
  type Document,
  dump,
  FAILSAFE_SCHEMA,
  loadAll,
  mergeTag,
  SCALAR_STYLE,
  visit,
  YAMLException,
} from "js-yaml";
import { messageOf, Unreadable } from "../../base/failure.ts";
import { type Fields, isFields } from "../../base/fields.ts";
import { LIMITS } from "../../base/limits.ts";
import { readFlatYaml } from "./flat-yaml.ts";

/** Plain text to this parser, but a number or the end of the front matter to gray-matter, which Dollhouse reads with. */
const MISREAD_ELSEWHERE = /^---|^[-+]?(?=[\d.])[\d.]*_[\d._]*e[-+]?\d+$/i;

/** Made on first use, since the parser does not load until then. */
let typedSchema: typeof CORE_SCHEMA | undefined;

export class PastLimit extends Unreadable {}

/** Strict YAML, bounded. With `asWritten`, every scalar stays the text that was typed. */
export function loadYaml(text: string, asWritten = false): Fields {
  const flat = !asWritten && readFlatYaml(text);
  if (flat) return flat;
  const [value = {}, second] = loadDocuments(text, asWritten);
  if (second) throw new Unreadable('There are several YAML documents here. Remove the extra "---"');
  if (value === null) return {};
  if (!isFields(value)) throw new Unreadable('Expected lines of "key: value"');
  if (text.includes("*") && text.includes("&")) refuseExplosion(value, text.length);
  return value;
}

export function tryYaml(text: string, asWritten = false): Fields | undefined {
  try {
    return loadYaml(text, asWritten);
  } catch (error) {
    if (error instanceof PastLimit) throw error;
    return undefined;
  }
}

/** YAML that reads back as exactly `value`, and ends with one line end. */
export function dumpYaml(value: unknown, flowLevel = -1): string {
  const options = { lineWidth: -1, noRefs: true, skipInvalid: true, flowLevel, transform: quoteDoubtful };
  const plain = JSON.parse(JSON.stringify(value));
  const pleasant = dump(plain, options);
  // A block scalar that keeps its trailing blank lines would swallow those that follow it in a file.
  const safe = !/[|>]\d?\+\d?\n/.test(pleasant) && isDeepStrictEqual(loadDocuments(pleasant, false)[0], plain);
  return safe ? pleasant : dump(plain, { ...options, forceQuotes: true, quoteStyle: "double" });
}

function quoteDoubtful(documents: Document[]): void {
  visit(documents, (node) => {
    if (node.kind === "scalar" && MISREAD_ELSEWHERE.test(node.value) && !node.value.includes("\n"))
      node.style = SCALAR_STYLE.DOUBLE_QUOTED;
  });
}

function loadDocuments(text: string, asWritten: boolean): unknown[] {
  try {
    typedSchema ??= CORE_SCHEMA.withTags(mergeTag);
    const schema = asWritten ? FAILSAFE_SCHEMA : typedSchema;
    return loadAll(text, { schema, maxAliases: LIMITS.yamlAliases, maxDepth: LIMITS.nesting + 4 });
  } catch (error) {
    const reason = error instanceof YAMLException ? error.reason : messageOf(error);
    const line = error instanceof YAMLException && error.mark ? error.mark.line + 1 : 1;
    if (/maxAliases/.test(reason)) throw new PastLimit(`There are over ${LIMITS.yamlAliases} YAML aliases`, line);
    if (/maxDepth/.test(reason)) throw new PastLimit(`The YAML nests over ${LIMITS.nesting} levels deep`, line);
    throw new Unreadable(`Invalid YAML: ${reason}`, line);
  }
}

/** A few aliases can expand to billions of values, or to a cycle. Only expansion counts against the limits. */
function refuseExplosion(root: Fields, writtenLength: number): void {
  let values = -writtenLength;
  let characters = -writtenLength;
  const count = (value: unknown, depth: number): void => {
    if (typeof value === "string") characters += value.length;
    if (++values > LIMITS.expandedValues || characters > 2 * LIMITS.memoryBytes || depth > 2 * LIMITS.nesting) {
      throw new PastLimit("The YAML aliases expand to too much data. Write the values out");
    }
    if (typeof value === "object" && value) for (const inner of Object.values(value)) count(inner, depth + 1);
  };
  count(root, 0);
}
