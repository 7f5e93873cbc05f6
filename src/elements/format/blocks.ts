import { isPolicyKey } from "../policy.ts";
import { usualKey } from "./keys.ts";

/** One top-level key with all its lines: the unit of repair, and of editing. */
export interface Block {
  key: string;
  start: number;
  /** After the last line of the value. Comments and blank lines that follow belong to no block. */
  end: number;
  line: number;
}

const KEY_LINE =
  /^(?:"([^"\n]+)"|'([^'\n]+)'|[“‘]([^”’\n]+)[”’]|([\p{L}\p{N}_$<][\p{L}\p{N}_.$</ -]{0,60}?))[ \t]*:(\s|$)?/u;
const WORDS_OF_PROSE = /^(user|assistant|context|examples?|note|https?)$/i;

/** With `prose`, lines that follow a description count as part of it unless they are clearly keys. */
export function splitBlocks(yaml: string, prose: boolean): Block[] {
  const blocks: Block[] = [];
  let current: Block | undefined;
  let runsOn = false;
  let start = 0;
  for (const [index, text] of yaml.split("\n").entries()) {
    const end = Math.min(start + text.length + 1, yaml.length);
    const key = keyOf(text);
    const inProse = prose && current?.key.toLowerCase() === "description";
    if (key !== undefined && (!inProse || endsProse(key, runsOn))) {
      current = { key, start, end, line: index + 1 };
      blocks.push(current);
      runsOn = false;
    } else if (current && text.trim() && !text.startsWith("#")) {
      current.end = end;
      runsOn ||= /^\S/.test(text);
    }
    start = end;
  }
  return blocks;
}

function keyOf(line: string): string | undefined {
  const match = KEY_LINE.exec(line);
  const key = match?.slice(1, 5).find(Boolean);
  if (!match || key === undefined) return undefined;
  const spaced = match[5] !== undefined || match[0].length === line.length;
  return spaced || usualKey(key) || isPolicyKey(key) ? key : undefined;
}

function endsProse(key: string, runsOn: boolean): boolean {
  if (isPolicyKey(key)) return true;
  if (WORDS_OF_PROSE.test(key)) return !runsOn && usualKey(key) === key;
  return usualKey(key) !== undefined || (!runsOn && /^[a-z][\w.-]*$/.test(key));
}
