import { z } from "zod";
import { Failure } from "../../base/failure.ts";
import { type Fields, withoutUndefined } from "../../base/fields.ts";
import { caseless, hasTag } from "../../base/names.ts";
import type { Element } from "../../elements/element.ts";
import { hazardsIn } from "../../elements/hazards.ts";
import { belongingOf, scopeKeys } from "../../elements/memory/belonging.ts";
import { type MemoryEntry, TRUST_LEVELS } from "../../elements/memory/entry.ts";
import {
  expiryOf,
  holdsSensitive,
  memoryRules,
  newestFirst,
  noticeFor,
  whyWithheld,
} from "../../elements/memory/memory.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, type Plan, type Planned, planned, showing } from "../../pipeline/operation.ts";
import { allProjects, elementName, flag, paging, query, text, texts } from "../../pipeline/parameters.ts";
import { pageOf, warned } from "../../pipeline/results.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import type { FileChange } from "../../portfolio/writer.ts";
import { asDelivered } from "../../workspace/memory-delivery.ts";
import { unreadableWarnings, validateWrite } from "../elements/index.ts";
import { entryText, privacyLevel, SHOWN_LENGTH } from "./add.ts";
import { localInstant, timeOf } from "./local-time.ts";
import { MANUAL } from "./recall.ts";

export const selection = {
  ids: texts.optional().describe("Entry ids"),
  query: query.optional().describe("Words that the entry holds, all of them"),
  tags: texts.optional().describe("Has all of these"),
  since: text.optional().describe("A date or time, local unless it names a zone"),
  until: text.optional(),
  expired: flag.optional().describe("Only entries past their retention"),
};

export const TRY_RECALL =
  "Every word and filter must match here. recall finds entries, and their ids, from a plain question.";

export const holder = elementName.optional().describe("By default, the memory here that has a match");

type Selection = z.output<z.ZodObject<typeof selection>>;

export const findEntries = operation({
  name: "find_entries",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["get_element"] },
  category: "Memory",
  description:
    "Find a memory's entries by words, tags and dates, newest first. Without a name it looks in every searchable memory but other projects'.",
  params: {
    element_name: elementName.optional(),
    ...selection,
    include_withheld: flag.optional().describe("Also expired, quarantined and, with a yes, sensitive ones"),
    all_projects: allProjects,
    ...paging,
  },
  example: { element_name: "troupe-knowledge", query: "restore" },
  handle(params, call) {
    const { element_name, include_withheld } = params;
    call.refuseIfDenied(["memory"]);
    const memories = element_name ? [memoryNamed(call, element_name)] : searchableMemories(call, params);
    const found = memories.flatMap((memory) => {
      const rules = memoryRules(memory.element);
      return select(memory.element, params).map((entry) => ({
        element_name: memory.element.name,
        ...scopeKeys(belongingOf(memory.element)),
        ...asDelivered(entry, memory.path),
        withheld: whyWithheld(entry, rules),
      }));
    });
    const shown = found.filter(
      ({ withheld }) => !withheld || include_withheld || (withheld === "expired" && params.expired),
    );
    const page = pageOf(newestFirst(shown), params);
    const result = {
      notice: noticeFor(page.items),
      ...page,
      ...(shown.length === 0 && { hint: TRY_RECALL }),
      ...warned(element_name ? [] : unreadableWarnings(call, ["memory"])),
    };
    const sensitive = memories.map(({ element }) => element).filter(holdsSensitive);
    return include_withheld && sensitive.length ? showing(sensitive, result) : result;
  },
});

export const updateEntry = operation({
  name: "update_entry",
  endpoint: "update",
  safety: { permission: "each", writes: true, localOnly: false, equivalents: [] },
  category: "Memory",
  description: "Correct one entry. Raising its trust, or making it less private, needs the person.",
  params: {
    element_name: holder,
    id: text.optional(),
    query: selection.query.describe("Instead of the id: words that only this entry holds"),
    content: entryText.optional(),
    tags: texts.optional(),
    privacyLevel,
    trustLevel: z.enum(TRUST_LEVELS).optional(),
  },
  example: { element_name: "troupe-knowledge", id: "undo", tags: ["history"] },
  handle({ element_name, id: wanted, query: holding, ...given }, call) {
    if (!wanted === !holding?.trim())
      throw new Failure("INVALID_INPUT", "Say which entry, by id or by query.", "recall shows entries with their ids.");
    const chosen = wanted ? { ids: [wanted] } : { query: holding };
    const stored = memoryHolding(call, element_name, chosen);
    const [entry, rival] = wanted ? select(stored.element, chosen) : findable(stored.element, chosen);
    if (!entry)
      throw new Failure(
        "NOT_FOUND",
        `The memory "${stored.element.name}" has no entry "${wanted ?? holding}".`,
        "find_entries shows the ids.",
      );
    if (rival && !wanted)
      throw new Failure("AMBIGUOUS", "Several entries hold those words.", "Give an id. find_entries shows them.");
    const { id } = entry;
    const patch = withoutUndefined(given);
    if (Object.keys(patch).length === 0)
      throw new Failure(
        "INVALID_INPUT",
        "There is nothing to change.",
        "Give content, tags, privacyLevel or trustLevel.",
      );
    const rank = (level: MemoryEntry["trustLevel"]): number => TRUST_LEVELS.indexOf(level);
    // Trust was given to the old words, not to these.
    if (given.content && rank(entry.trustLevel) < rank("untrusted")) patch.trustLevel ??= "untrusted";
    // A yes to new words, or to trusting the old ones, makes them the person's.
    const words = given.content ?? (given.trustLevel === "trusted" ? entry.content : undefined);
    const { content: _content, ...others } = patch;
    const changes = Object.entries(others).map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
    const shown = words !== undefined &&
      hazardsIn(words).length === 0 && {
        preview: [
          ...(given.content ? [`Was: ${JSON.stringify(entry.content.slice(0, 200))}`] : []),
          ...changes,
          "The entry:",
          words,
        ].join("\n"),
        previewsAll: words.length <= SHOWN_LENGTH,
        ownWords: { text: words, files: () => rewritten(call, stored, new Map([[id, { ...patch, by: "person" }]])) },
      };
    return changeEntries(
      call,
      stored,
      new Map([[id, given.content && given.content !== entry.content ? { ...patch, by: null } : patch]]),
      { summary: `Correct an entry of the memory "${stored.element.name}"`, ...shown },
      { id, updated: Object.keys(patch) },
    );
  },
});

export function memoryNamed(call: Call, element_name: string): Stored {
  return call.find({ element_name, element_type: "memory" });
}

/** The memory that is named, or else the only one here with an entry that matches. */
export function memoryHolding(call: Call, element_name: string | undefined, chosen: Selection): Stored {
  if (element_name) return memoryNamed(call, element_name);
  call.refuseIfDenied(["memory"]);
  const holders = searchableMemories(call, {}).filter(({ element }) => findable(element, chosen).length > 0);
  const [only, rival] = holders;
  if (!only) throw new Failure("NOT_FOUND", "No entry matches.", `${TRY_RECALL} Or name the memory as element_name.`);
  if (!rival) return only;
  const names = holders.map(({ element }) => `"${element.name}"`).join(", ");
  throw new Failure("AMBIGUOUS", `Entries match in the memories ${names}.`, "Give element_name, or ids.");
}

/** Whether words match would tell what a sensitive entry says, so only its id finds one. */
function findable(memory: Element, chosen: Selection): MemoryEntry[] {
  const rules = memoryRules(memory);
  return select(memory, chosen).filter(
    (entry) => chosen.query === undefined || whyWithheld(entry, rules) !== "sensitive",
  );
}

/** Troupe's manual comes up only when it is asked for by its words, tags or ids. */
function searchableMemories(
  call: Call,
  { all_projects, query, tags, ids }: Selection & { all_projects?: boolean | undefined },
): Stored[] {
  const { portfolio } = call;
  const hidden = all_projects ? [] : call.otherProjects();
  return portfolio.catalog
    .summaries(["memory"])
    .filter(({ path, name }) => !hidden.includes(path) && (name !== MANUAL || query || tags?.length || ids?.length))
    .flatMap((summary) => portfolio.openAll([summary]))
    .filter(({ element }) => memoryRules(element).searchable);
}

export function select(element: Element, { ids, query: words, tags, since, until, expired }: Selection): MemoryEntry[] {
  const rules = memoryRules(element);
  const wanted = caseless(words ?? "").split(/\s+/);
  const from = localInstant(since, "since");
  const to = localInstant(until, "until", "end");
  return element.entries.filter((entry) => {
    const haystack = words ? caseless(`${entry.content} ${entry.tags.join(" ")}`) : "";
    const time = timeOf(entry.timestamp);
    return (
      (!ids?.length || ids.includes(entry.id)) &&
      wanted.every((word) => haystack.includes(word)) &&
      (tags ?? []).every((tag) => hasTag(entry.tags, tag)) &&
      (from === undefined || time >= from) &&
      (to === undefined || time <= to) &&
      (!expired || expiryOf(entry, rules) <= Date.now())
    );
  });
}

export async function changeEntries<Result extends object>(
  call: Call,
  stored: Stored,
  patches: Map<string, Fields | null>,
  plan: Omit<Plan, "finish" | "deliver">,
  result: Result,
): Promise<Planned<Result & { element_name: string; backup_id?: string }>> {
  return planned({
    ...plan,
    files: await rewritten(call, stored, patches),
    finish: ({ backups }) => ({ element_name: stored.element.name, ...result, backup_id: backups[0]?.id }),
  });
}

export async function rewritten(
  call: Call,
  stored: Stored,
  patches: Map<string, Fields | null>,
): Promise<FileChange[]> {
  const { rewriteEntries } = await import("../../elements/memory/rewrite.ts");
  const after = rewriteEntries(stored, { patches });
  validateWrite(call, "memory", stored.path, after, stored);
  return [{ path: stored.path, before: stored.bytes, after }];
}
