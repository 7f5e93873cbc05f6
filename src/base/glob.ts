const WORD_BITS = 32;

/**
 * Whole-string match, ignoring case: `*` is any run, `?` one character, all else literal.
 * Each part between stars takes its earliest match, so the text is read once, with no backtracking.
 */
export function globMatches(pattern: string, text: string): boolean {
  const subject = text.toLowerCase();
  const [first = "", ...parts] = pattern.toLowerCase().split("*");
  const last = parts.pop();
  if (last === undefined) return subject.length === first.length && fitsAt(first, subject, 0);
  const end = subject.length - last.length;
  if (end < first.length || !fitsAt(first, subject, 0) || !fitsAt(last, subject, end)) return false;
  let at = first.length;
  for (const part of parts) if (part && at <= end) at = endOfFirst(part, subject, at);
  return at <= end;
}

function fitsAt(part: string, subject: string, start: number): boolean {
  for (let at = 0; at < part.length; at++) if (part[at] !== "?" && part[at] !== subject[start + at]) return false;
  return true;
}

/** Where the first match of `part` ends, or infinity. Shift-and: bit N says that its first N + 1 characters fit. */
function endOfFirst(part: string, subject: string, from: number): number {
  if (part.length > subject.length - from) return Infinity;
  if (part.length <= WORD_BITS && !part.includes("?")) {
    const start = subject.indexOf(part, from);
    return start < 0 ? Infinity : start + part.length;
  }
  const words = Math.ceil(part.length / WORD_BITS);
  const mark = (mask: Int32Array, at: number): Int32Array =>
    mask.fill((mask[at >> 5] ?? 0) | (1 << at), at >> 5, (at >> 5) + 1);
  const wild = new Int32Array(words);
  for (let at = 0; at < part.length; at++) if (part[at] === "?") mark(wild, at);
  const masks = new Map<number, Int32Array>();
  for (let at = 0; at < part.length; at++)
    masks.set(part.charCodeAt(at), mark(masks.get(part.charCodeAt(at)) ?? wild.slice(), at));
  const state = new Int32Array(words);
  for (let at = from; at < subject.length; at++) {
    const mask = masks.get(subject.charCodeAt(at)) ?? wild;
    for (let word = 0, carry = 1; word < words; word++) {
      const bits = state[word] ?? 0;
      state[word] = ((bits << 1) | carry) & (mask[word] ?? 0);
      carry = bits >>> 31;
    }
    if ((state[words - 1] ?? 0) & (1 << (part.length - 1))) return at + 1;
  }
  return Infinity;
}
