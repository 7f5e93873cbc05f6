import type { Element } from "../elements/element.ts";
import { isLocalOnly } from "../elements/local-only.ts";
import { type MemoryEntry, PRIVACY_LEVELS, TRUST_LEVELS } from "../elements/memory/entry.ts";
import { memoryRules } from "../elements/memory/memory.ts";

/** An entry with the ranks of its levels. In both, a lower rank is the looser one. */
interface Ranked {
  entry: MemoryEntry;
  privacy: number;
  trust: number;
  trustBefore?: number;
}

const UNTRUSTED = TRUST_LEVELS.indexOf("untrusted");

/** How `after` is less private than `before`, as a whole. */
export function loweredPrivacy(before: Element, after: Element): string[] {
  const subject = `the ${after.type} "${after.name}"`;
  return [
    ...(isLocalOnly(before) && !isLocalOnly(after) ? [`It lets ${subject} leave this machine.`] : []),
    ...(after.type === "memory" && privacyOf(after) < privacyOf(before) ? [`It makes ${subject} less private.`] : []),
  ];
}

/**
 * Which entries of `after` are less private, or more trusted, than when they were last seen. `earlier` gives the
 * memory's versions, newest first, and is read only as far as needed.
 */
export function loosenedEntries(after: Element, earlier: Iterable<Element>): string[] {
  const reasons = new Set<string>();
  const subject = `an entry of the memory "${after.name}"`;
  const all = ranked(after);
  let unseen = all;
  for (const version of earlier) {
    const find = finderFor(version);
    unseen = unseen.filter((now) => {
      const matches = find(now.entry);
      if (matches.some((was) => now.privacy < was.privacy)) reasons.add(`It makes ${subject} less private.`);
      for (const was of matches) {
        // Trust applied to the old text, so it does not carry over to new text.
        if (was.entry.content === now.entry.content) now.trustBefore ??= was.trust;
        else now.trustBefore = Math.max(was.trust, UNTRUSTED);
      }
      return !matches.some((was) => was.entry.id === now.entry.id);
    });
    if (unseen.length === 0) break;
  }
  for (const { entry, trust, trustBefore = UNTRUSTED } of all)
    if (trust < trustBefore) reasons.add(`It marks ${subject} as ${entry.trustLevel}.`);
  return [...reasons];
}

/** The very same entry if the memory has it, and otherwise those with its words or its id. */
function finderFor(memory: Element): (entry: MemoryEntry) => Ranked[] {
  const keysOf = ({ id, content }: MemoryEntry): string[] => [`=${id}\n${content}`, `"${content}`, `#${id}`];
  const known = new Map(ranked(memory).flatMap((one) => keysOf(one.entry).map((key): [string, Ranked] => [key, one])));
  return (entry) => {
    const [same, ...alike] = keysOf(entry).map((key) => known.get(key));
    return same ? [same] : alike.flatMap((one) => one ?? []);
  };
}

function ranked(memory: Element): Ranked[] {
  const floor = privacyOf(memory);
  return memory.entries.map((entry) => ({
    entry,
    privacy: Math.max(floor, PRIVACY_LEVELS.indexOf(entry.privacyLevel ?? "public")),
    trust: TRUST_LEVELS.indexOf(entry.trustLevel),
  }));
}

function privacyOf(memory: Element): number {
  return PRIVACY_LEVELS.indexOf(memoryRules(memory).privacy);
}
