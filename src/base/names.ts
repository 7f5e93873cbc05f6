import { distance } from "fastest-levenshtein";
import { Failure } from "./failure.ts";
import { LIMITS } from "./limits.ts";

const RESERVED_ON_WINDOWS = /^(con|prn|aux|nul|com\d|lpt\d)$/;
const STEM_BYTES = 120;

export function caseless(name: string): string {
  return name.normalize("NFC").trim().toLowerCase();
}

/** Letters and digits of any script, joined by hyphens. C, C++ and C# stay distinct. */
export function slug(name: string): string {
  // The patterns below are slow to compile, and most names need none of them.
  if (/^[a-z0-9]+(?:-[a-z0-9]+)*$/.test(name)) return name;
  return name
    .normalize("NFC")
    .replace(/(\p{Ll})(\p{Lu})/gu, "$1-$2")
    .toLowerCase()
    .replace(/(?<=\p{L})\+\+/gu, "-plus-plus")
    .replace(/(?<=\p{L})#/gu, "-sharp")
    .replace(/[^\p{L}\p{N}\p{M}]+/gu, "-")
    .replace(/^-|-$/g, "");
}

/** A file name for an element, without extension, that every desktop system accepts. */
export function fileStem(name: string): string {
  const letters = [...slug(name)];
  while (Buffer.byteLength(letters.join("")) > STEM_BYTES) letters.pop();
  const stem = letters.join("").replace(/-$/, "") || "unnamed";
  return RESERVED_ON_WINDOWS.test(stem) ? `${stem}-element` : stem;
}

export function checkName(name: string): void {
  const refuse = (why: string): never => {
    throw new Failure("INVALID_INPUT", `The name ${why}.`, 'Use a short plain name, such as "Tide Expert".');
  };
  if (!name.trim()) refuse("is empty");
  if (name.length > LIMITS.nameLength) refuse(`is longer than ${LIMITS.nameLength} characters`);
  if (/\p{Cc}/u.test(name)) refuse("holds a control character");
  if (/(^|[/\\])\.\.?([/\\]|$)|^[/\\]|^[a-z]:[/\\]/i.test(name)) refuse("looks like a path");
}

/** The candidates that `word` was most likely meant to be. */
function nearest(word: string, candidates: Iterable<string>, count = 3): string[] {
  const wanted = slug(word.slice(0, LIMITS.nameLength));
  const scored: [string, number][] = [];
  for (const candidate of new Set(candidates)) {
    const other = slug(candidate);
    const apart = distance(wanted, other) / Math.max(wanted.length, other.length, 1);
    const contained = Math.min(wanted.length, other.length) > 2 && (other.includes(wanted) || wanted.includes(other));
    if (contained || apart <= 0.5) scored.push([candidate, contained ? apart / 2 : apart]);
  }
  return scored
    .sort((a, b) => a[1] - b[1])
    .slice(0, count)
    .map(([candidate]) => candidate);
}

export function didYouMean(word: string, candidates: Iterable<string | { name: string }>): string {
  const names = [...candidates].map((one) => (typeof one === "string" ? one : one.name));
  const near = nearest(word, names);
  return near.length ? `Did you mean ${near.map((name) => `"${name}"`).join(" or ")}? ` : "";
}

/** Note-taking tools write tags as "#travel", or several as "#travel #food". The sign is no part of the tag. */
export function hasTag(tags: string[], wanted: string): boolean {
  const bare = (tag: string): string[] => (/^\s*#/.test(tag) ? tag.split(/(?:^|\s)#+/).slice(1) : [tag]).map(caseless);
  const own = tags.flatMap(bare);
  return bare(wanted).every((tag) => own.includes(tag));
}
