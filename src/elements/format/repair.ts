import { type Finding, lineCount, Unreadable } from "../../base/failure.ts";
import { type Fields, foldKey, isFields } from "../../base/fields.ts";
import { LIMITS } from "../../base/limits.ts";
import { isPolicyKey } from "../policy.ts";
import { type Block, splitBlocks } from "./blocks.ts";
import { usualKey } from "./keys.ts";
import { mendChildren } from "./nested.ts";
import { loadYaml, PastLimit, tryYaml } from "./yaml.ts";

interface Lenient {
  data: Fields;
  /** The same YAML made valid. */
  yaml: string;
  repairs: Finding[];
}

/** Where a block lies. */
interface Place {
  depth: number;
  inPolicy: boolean;
}

interface Remedy {
  note: string;
  apply(block: string, key: string): string;
}

const MAX_REPAIRABLE_KEYS = 500;
const MAX_QUOTABLE_LINES = 50;
const MAX_INNER_NOTES = 5;

const indentTabs: Remedy = {
  note: "tabs or no-break spaces were read as spaces",
  apply: (block) =>
    block
      .replace(/^[ \t\u00a0]+/gm, (indent) => indent.replaceAll("\t", "  ").replaceAll("\u00a0", " "))
      .replace(/^( *(?:- )?[\w-]+:)\u00a0/gm, "$1 "),
};

const spaceAfterColon: Remedy = {
  note: "a space was missing after the colon",
  apply: (block) => block.replace(/^([^:\n]+:)(?=\S)/, "$1 "),
};

const indentBrackets: Remedy = {
  note: "the lines of a bracketed list were indented",
  apply: (block) => (/^[^:\n]+:\s*[[{]/.test(block) ? block.replace(/\n(?=[^\n])/g, "\n  ") : block),
};

const quoteInnerValues: Remedy = {
  note: "a value with YAML punctuation in it was read as text",
  apply: (block) => {
    const lines = block.split("\n");
    for (let round = 0; round < MAX_QUOTABLE_LINES; round++) {
      const index = faultyLine(lines.join("\n")) - 1;
      const match = index > 0 ? /^(\s*(?:- )?[\w-]+: +|\s*- )(\S.*)$/.exec(lines[index] ?? "") : null;
      if (!match?.[2] || isJsonString(match[2])) break;
      lines[index] = `${match[1]}${JSON.stringify(match[2].trimEnd())}`;
    }
    return lines.join("\n");
  },
};

const readAsText: Remedy = {
  note: "the value is not valid YAML and was read as plain text",
  apply: (block, key) => {
    const [first = "", ...rest] = block
      .slice(block.indexOf(":") + 1)
      .trimEnd()
      .split("\n");
    const prose = foldKey(key) === "description";
    const unclosedList = /^\s*[[{]/.test(first) && !/[\]}]/.test(block);
    if (!prose && (!first.trim() || unclosedList || rest.some((line) => /^\S/.test(line)))) return block;
    const lines = [first.replace(/^\s*[|>][+-]?\s*$/, ""), ...rest].map((line) => line.trim());
    const text = lines
      .join("\n")
      .trim()
      .replace(/(?<!\n)\n(?!\n)/g, " ")
      .replace(/\n(\n+)/g, "$1");
    return `${JSON.stringify(key)}: ${JSON.stringify(/^(["']).*\1$/s.test(text) ? text.slice(1, -1) : text)}\n`;
  },
};

/** Reads YAML as people type it. Valid YAML is read as it is; otherwise each key is mended on its own. */
export function readLeniently(yaml: string): Lenient {
  try {
    return { data: loadYaml(yaml), yaml, repairs: [] };
  } catch (error) {
    if (error instanceof PastLimit || !(error instanceof Unreadable)) throw error;
    const mended = mendBlocks(yaml, { depth: 0, inPolicy: false });
    if (!mended) throw error;
    return mended;
  }
}

function mendBlocks(yaml: string, place: Place): Lenient | undefined {
  const blocks = splitBlocks(yaml, !place.inPolicy, place.depth > 0);
  const stray = yaml.slice(0, blocks[0]?.start).replace(/^[ \t]*#.*$/gm, "");
  if (stray.trim() || blocks.length > MAX_REPAIRABLE_KEYS) return undefined;
  const repairs: Finding[] = [];
  const seen = new Map<string, string>();
  let mended = "";
  let at = 0;
  for (const block of blocks) {
    const text = mendBlock(yaml.slice(block.start, block.end), block, place, repairs);
    const earlier = seen.get(block.key);
    if (earlier !== undefined && earlier !== text) {
      throw new Unreadable(`"${block.key}" is given twice with different values. Keep one`, block.line);
    }
    if (earlier) repairs.push({ line: block.line, message: `"${block.key}": a repeat of this key was ignored` });
    seen.set(block.key, text);
    mended += yaml.slice(at, block.start) + (earlier ? "" : text);
    at = block.end;
  }
  mended += yaml.slice(at);
  return { data: loadYaml(mended), yaml: mended, repairs };
}

function mendBlock(original: string, { key, line }: Block, place: Place, repairs: Finding[]): string {
  if (holdsOneKey(original)) return original;
  let text = original;
  const notes: string[] = [];
  const inPolicy = place.inPolicy || mayHoldPolicy(original, key);
  for (const remedy of remediesFor(original, key, { ...place, inPolicy })) {
    const next = remedy.apply(text, key);
    const solved = next !== text && holdsOneKey(next);
    // Whitespace fixes accumulate; a fix that changes the meaning is kept only if the block then parses.
    if (next === text || (!solved && remedy !== indentTabs && remedy !== spaceAfterColon)) continue;
    text = next;
    notes.push(remedy.note);
    if (!solved) continue;
    repairs.push({ line, message: `"${key}": ${notes.join("; ")}` });
    return text;
  }
  const inner = mixesIndents(original) && inPolicy ? undefined : mendWithin(text, { depth: place.depth + 1, inPolicy });
  if (inner) {
    repairs.push({ line, message: `"${key}": ${[...notes, ...inner.notes].join("; ")}` });
    return inner.text;
  }
  try {
    loadYaml(original);
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    throw new Unreadable(`${error.message}, in "${key}"`, line + Math.min(error.line, lineCount(original) || 1) - 1);
  }
  throw new Unreadable(`"${key}" is not valid YAML. Check its indent and quotes`, line);
}

/** Tries every repair on the keys and items under a key. */
function mendWithin(block: string, place: Place): { text: string; notes: Set<string> } | undefined {
  const notes = new Set<string>();
  const mendMap = (yaml: string): string => {
    const mended = mendBlocks(place.inPolicy ? yaml : spacedKeys(yaml, notes), place);
    for (const { message } of mended?.repairs ?? []) notes.add(message);
    return mended?.yaml ?? yaml;
  };
  try {
    const text = place.depth <= LIMITS.nesting && mendChildren(block, mendMap, holdsOneKey);
    if (notes.size === 0) notes.add(indentBrackets.note);
    return text && holdsOneKey(text) ? { text, notes: new Set([...notes].slice(0, MAX_INNER_NOTES)) } : undefined;
  } catch (error) {
    if (error instanceof PastLimit || !(error instanceof Unreadable)) throw error;
    return undefined;
  }
}

/** Inner keys are not known by name, so `key:value` is told from text by its place among other keys. */
function spacedKeys(yaml: string, notes: Set<string>): string {
  const spaced = /:\s*[[{][^\]}]*$/m.test(yaml) ? yaml : yaml.replace(/^([a-z][\w-]*:)(?=[^\s/])/gm, "$1 ");
  if (spaced !== yaml) notes.add(spaceAfterColon.note);
  return spaced;
}

function mayHoldPolicy(block: string, key: string): boolean {
  const innerKeys = [...block.matchAll(/^[ \t]+([\w-]+)[ \t]*:/gm)].map((match) => match[1] ?? "");
  return isPolicyKey(key) || innerKeys.some(isPolicyKey) || (usualKey(key) === "tools" && /mcp_aql/i.test(block));
}

function mixesIndents(block: string): boolean {
  return /^\t/m.test(block) && /^ /m.test(block);
}

/** Where a policy may be involved, only repairs that cannot change its meaning are tried. */
function remediesFor(block: string, key: string, { depth, inPolicy }: Place): Remedy[] {
  if (inPolicy) return mixesIndents(block) ? [] : [indentTabs, indentBrackets];
  const prose = foldKey(key) === "description";
  const nested = /^[^:\n]+:[ \t]*\n/.test(block) && !prose;
  // A key that is indented too far, such as an entry's privacy level, must not vanish into the text above it.
  const hidesKey = depth > 0 && !nested && /\n +[a-z][\w-]*: /.test(block);
  return [indentTabs, spaceAfterColon, indentBrackets, ...(hidesKey ? [] : [nested ? quoteInnerValues : readAsText])];
}

function holdsOneKey(block: string): boolean {
  const data = tryYaml(block);
  return isFields(data) && Object.keys(data).length === 1;
}

function faultyLine(yaml: string): number {
  try {
    loadYaml(yaml);
    return 0;
  } catch (error) {
    return error instanceof Unreadable ? error.line : 0;
  }
}

function isJsonString(text: string): boolean {
  return /^"(?:[^"\\]|\\.)*"$/.test(text);
}
