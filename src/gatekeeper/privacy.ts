import type { Element } from "../elements/element.ts";
import { isLocalOnly } from "../elements/local-only.ts";
import { type MemoryEntry, PRIVACY_LEVELS, TRUST_LEVELS } from "../elements/memory/entry.ts";
import { memoryRules } from "../elements/memory/memory.ts";

/** An entry with the ranks of its levels. In both, a lower rank is the looser one. */
interface Ranked {
  entry: MemoryEntry;
  privacy: number;
  trust: number;
}

const UNTRUSTED = TRUST_LEVELS.indexOf("untrusted");

/** How `after` is less private than `before`, as a whole. */
export function loweredPrivacy(before: Element, after: Element): string[] {
  const subject = `the ${after.type} "${after.name}"`;
  return [
    ...(isLocalOnly(before) && !isLocalOnly(after) ? [`It lets ${subject} leave this machine: local_only goes.`] : []),
    ...(after.type === "memory" && privacyOf(after) < privacyOf(before) ? [`It makes ${subject} less private.`] : []),
  ];
}

/**
 * Which entries of `after` are less private, or more trusted, than when they were last seen. `earlier` gives the
 * memory's versions, newest first, and is read only as far as needed.
 */
export function loosenedEntries(after: Element, earlier: Iterable<Element>): string[] {
  const reasons = new Set<string>();
  const judge = (now: Ranked, was: Ranked | undefined): void => {
    const subject = `an entry of the memory "${after.name}"`;
    if (was && now.privacy < was.privacy) reasons.add(`It makes ${subject} less private.`);
    // Trust was given to the old words, not to new ones.
    const trust = was?.entry.content === now.entry.content ? was.trust : Math.max(was?.trust ?? 0, UNTRUSTED);
    if (now.trust < trust) reasons.add(`It marks ${subject} as ${now.entry.trustLevel}.`);
  };
  let unseen = ranked(after);
  for (const version of earlier) {
    const find = finderFor(version);
    unseen = unseen.filter((now) => {
      const was = find(now.entry);
      if (was) judge(now, was);
      return !was;
    });
    if (unseen.length === 0) break;
  }
  for (const now of unseen) judge(now, undefined);
  return [...reasons];
}

function finderFor(memory: Element): (entry: MemoryEntry) => Ranked | undefined {
  const keysOf = ({ id, content }: MemoryEntry): string[] => [`=${id}\n${content}`, `"${content}`, `#${id}`];
  const known = new Map(ranked(memory).flatMap((one) => keysOf(one.entry).map((key): [string, Ranked] => [key, one])));
  return (entry) =>
    keysOf(entry)
      .map((key) => known.get(key))
      .find(Boolean);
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
