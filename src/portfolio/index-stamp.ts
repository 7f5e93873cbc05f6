import type { Stats } from "node:fs";

const WORD = 2 ** 32;

/**
 * A file's path and stamp as one number of 53 bits. Every start compares all files with the index, and with numbers it
 * need not fetch, make and keep a text for each.
 */
export function indexStamp(path: string, { mtimeMs, ctimeMs, size, ino }: Stats): number {
  let low = 1;
  let high = 2;
  const add = (word: number): void => {
    low = Math.imul(low ^ word, 0x9e3779b1);
    low ^= low >>> 15;
    high = Math.imul(high ^ word, 0x85ebca6b) + low;
    high ^= high >>> 13;
  };
  for (let at = 0; at < path.length; at += 2) add(path.charCodeAt(at) | (path.charCodeAt(at + 1) << 16));
  // A time's fraction has at most twelve bits, and would be cut off.
  for (const value of [mtimeMs * 4096, ctimeMs * 4096, size, ino]) {
    add(value);
    add(value / WORD);
  }
  return (high >>> 11) * WORD + (low >>> 0);
}
