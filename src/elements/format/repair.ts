import { type Finding, lineCount, Unreadable } from "../../base/failure.ts";
import { type Fields, foldKey, isFields } from "../../base/fields.ts";
import { isPolicyKey } from "../policy.ts";
import { type Block, splitBlocks } from "./blocks.ts";
import { usualKey } from "./keys.ts";
import { loadYaml, PastLimit, tryYaml } from "./yaml.ts";

interface Lenient {
  data: Fields;
  /** The same YAML made valid. */
  yaml: string;
  repairs: Finding[];
}

interface Remedy {
  note: string;
  apply(block: string, key: string): string;
}

const MAX_REPAIRABLE_KEYS = 500;
const MAX_QUOTABLE_LINES = 50;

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
    const blocks = splitBlocks(yaml, true);
    const stray = yaml.slice(0, blocks[0]?.start).replace(/^[ \t]*#.*$/gm, "");
    if (stray.trim() || blocks.length > MAX_REPAIRABLE_KEYS) throw error;
    return mendBlocks(yaml, blocks);
  }
}

function mendBlocks(yaml: string, blocks: Block[]): Lenient {
  const repairs: Finding[] = [];
  const seen = new Map<string, string>();
  let mended = "";
  let at = 0;
  for (const block of blocks) {
    const text = mendBlock(yaml.slice(block.start, block.end), block, repairs);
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

function mendBlock(original: string, { key, line }: Block, repairs: Finding[]): string {
  if (holdsOneKey(original)) return original;
  let text = original;
  const notes: string[] = [];
  for (const remedy of remediesFor(original, key)) {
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
  try {
    loadYaml(original);
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    throw new Unreadable(`${error.message}, in "${key}"`, line + Math.min(error.line, lineCount(original) || 1) - 1);
  }
  throw new Unreadable(`"${key}" is not valid YAML. Check its indent and quotes`, line);
}

/** Where a policy may be involved, only repairs that cannot change its meaning are tried. */
function remediesFor(block: string, key: string): Remedy[] {
  const innerKeys = [...block.matchAll(/^[ \t]+([\w-]+)[ \t]*:/gm)].map((match) => match[1] ?? "");
  if (isPolicyKey(key) || innerKeys.some(isPolicyKey) || (usualKey(key) === "tools" && /mcp_aql/i.test(block))) {
    const mixedIndent = /^\t/m.test(block) && /^ /m.test(block);
    return mixedIndent ? [] : [indentTabs, indentBrackets];
  }
  const nested = /^[^:\n]+:[ \t]*\n/.test(block) && foldKey(key) !== "description";
  return [indentTabs, spaceAfterColon, indentBrackets, nested ? quoteInnerValues : readAsText];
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
