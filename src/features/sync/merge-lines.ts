import { diffArrays } from "diff";

interface Hunk {
  from: number;
  to: number;
  lines: string[];
}

const DIFF_MS = 2000;

/**
 * A three-way merge, or undefined where the sides disagree. Unlike git's, it lets neighbouring
 * lines change on different sides, which in front matter is the usual case.
 */
export function mergeLines(base: Buffer, ours: Buffer, theirs: Buffer): Buffer | undefined {
  if ([base, ours, theirs].some((bytes) => bytes.includes(0))) return undefined;
  // Latin-1 maps each byte to one character, so text in any encoding comes through unchanged.
  const [lines = [], ...sides] = [base, ours, theirs].map((bytes) => bytes.toString("latin1").split(/(?<=\n)/));
  const [left, right] = sides.map((side) => hunksOf(lines, side));
  if (!left || !right) return undefined;
  const merged: string[] = [];
  let last: Hunk = { from: -1, to: 0, lines: [] };
  for (const hunk of [...left, ...right].sort((a, b) => a.from - b.from || a.to - b.to)) {
    const samePlace = hunk.from === last.from && hunk.to === last.to;
    if (samePlace && hunk.lines.join("") === last.lines.join("")) continue;
    if (samePlace || hunk.from < last.to) return undefined;
    merged.push(lines.slice(last.to, hunk.from).join(""), hunk.lines.join(""));
    last = hunk;
  }
  const parts = [...merged, lines.slice(last.to).join("")].filter(Boolean);
  return parts.slice(0, -1).every((part) => part.endsWith("\n")) ? Buffer.from(parts.join(""), "latin1") : undefined;
}

function hunksOf(base: string[], side: string[]): Hunk[] | undefined {
  const changes = diffArrays(base, side, { timeout: DIFF_MS });
  if (!changes) return undefined;
  const hunks: Hunk[] = [];
  let at = 0;
  for (const { added, removed, value } of changes) {
    const open = hunks.at(-1);
    if (added && open?.to === at) open.lines = value;
    else if (added || removed)
      hunks.push({ from: at, to: removed ? at + value.length : at, lines: added ? value : [] });
    if (!added) at += value.length;
  }
  // Line for line, so that a change which both sides have is recognised beside one that only one has.
  return hunks.flatMap((hunk) =>
    hunk.lines.length === hunk.to - hunk.from
      ? hunk.lines.map((line, offset) => ({ from: hunk.from + offset, to: hunk.from + offset + 1, lines: [line] }))
      : [hunk],
  );
}
