import { z } from "zod";
import { Failure } from "../../base/failure.ts";
import { type Fields, withoutUndefined } from "../../base/fields.ts";
import { caseless } from "../../base/names.ts";
import { DAY_MS } from "../../elements/format/dates.ts";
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
import { allProjects, elementName, flag, instant, paging, query, text, texts } from "../../pipeline/parameters.ts";
import { pageOf, warned } from "../../pipeline/results.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import type { FileChange } from "../../portfolio/writer.ts";
import { asDelivered } from "../../workspace/memory-delivery.ts";
import { unreadableWarnings, validateWrite } from "../elements/index.ts";
import { entryText, privacyLevel, SHOWN_LENGTH } from "./add.ts";

const selection = {
  ids: texts.optional().describe("Entry ids"),
  query: query.optional().describe("Words that the entry holds, all of them"),
  tags: texts.optional().describe("Has all of these"),
  since: text.optional().describe("A date or time"),
  until: text.optional(),
  expired: flag.optional().describe("Only entries past their retention"),
};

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
    const memories = element_name ? [memoryNamed(call, element_name)] : searchableMemories(call, params.all_projects);
    const found = memories.flatMap((memory) => {
      const rules = memoryRules(memory.element);
      return select(memory, params).map((entry) => ({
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
    element_name: elementName,
    id: text,
    content: entryText.optional(),
    tags: texts.optional(),
    privacyLevel,
    trustLevel: z.enum(TRUST_LEVELS).optional(),
  },
  example: { element_name: "troupe-knowledge", id: "undo", tags: ["history"] },
  handle({ element_name, id, ...given }, call) {
    const stored = memoryNamed(call, element_name);
    const entry = stored.element.entries.find((one) => one.id === id);
    if (!entry)
      throw new Failure(
        "NOT_FOUND",
        `The memory "${stored.element.name}" has no entry "${id}".`,
        "find_entries shows the ids.",
      );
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

export const forgetEntries = operation({
  name: "forget_entries",
  endpoint: "delete",
  safety: { permission: "each", writes: true, localOnly: false, equivalents: ["clear"] },
  neverElevated: true,
  category: "Memory",
  description: "Remove the entries that match. The memory's earlier version is kept.",
  params: { element_name: elementName, ...selection },
  example: { element_name: "troupe-knowledge", ids: ["undo"] },
  handle({ element_name, ...chosen }, call) {
    if (!Object.values(chosen).some((value) => (Array.isArray(value) ? value.length : value))) {
      throw new Failure(
        "INVALID_INPUT",
        "Say which entries: by ids, query, tags, since, until or expired.",
        "clear removes them all.",
      );
    }
    const stored = memoryNamed(call, element_name);
    // Whether words match would tell the AI what a sensitive entry says.
    const guessing = call.caller.door === "mcp" && chosen.query !== undefined;
    const rules = memoryRules(stored.element);
    const entries = select(stored, chosen).filter((entry) => !guessing || whyWithheld(entry, rules) !== "sensitive");
    if (entries.length === 0)
      throw new Failure(
        "NOT_FOUND",
        "No entry matches.",
        "Try the same selection with find_entries. A sensitive entry is not found by its words: give its id.",
      );
    return forget(call, stored, entries);
  },
});

export const clear = operation({
  name: "clear",
  endpoint: "delete",
  safety: { permission: "each", writes: true, localOnly: false, equivalents: [] },
  neverElevated: true,
  category: "Memory",
  description: "Remove all of a memory's entries. Its earlier version is kept.",
  params: { element_name: elementName },
  example: { element_name: "troupe-knowledge" },
  handle({ element_name }, call) {
    const stored = memoryNamed(call, element_name);
    return forget(call, stored, stored.element.entries);
  },
});

function memoryNamed(call: Call, element_name: string): Stored {
  return call.find({ element_name, element_type: "memory" });
}

function searchableMemories(call: Call, all = false): Stored[] {
  const { portfolio } = call;
  const hidden = all ? [] : call.otherProjects();
  return portfolio.catalog
    .summaries(["memory"])
    .filter(({ path }) => !hidden.includes(path))
    .map((summary) => portfolio.open(summary))
    .filter(({ element }) => memoryRules(element).searchable);
}

function select({ element }: Stored, { ids, query: words, tags, since, until, expired }: Selection): MemoryEntry[] {
  const rules = memoryRules(element);
  const wanted = caseless(words ?? "").split(/\s+/);
  const from = instant(since, "since");
  const end = instant(until, "until");
  // "Until the 3rd" includes the 3rd.
  const to = end !== undefined && !until?.includes(":") ? end + DAY_MS - 1 : end;
  return element.entries.filter((entry) => {
    const haystack = caseless(`${entry.content} ${entry.tags.join(" ")}`);
    const time = Date.parse(entry.timestamp);
    return (
      (!ids?.length || ids.includes(entry.id)) &&
      wanted.every((word) => haystack.includes(word)) &&
      (tags ?? []).every((tag) => entry.tags.map(caseless).includes(caseless(tag))) &&
      (from === undefined || time >= from) &&
      (to === undefined || time <= to) &&
      (!expired || expiryOf(entry, rules) <= Date.now())
    );
  });
}

/** Removing entries both changes the file and deletes data, so a rule against either stops it. */
function forget(call: Call, stored: Stored, entries: MemoryEntry[]) {
  const { name, entries: all } = stored.element;
  const plan: Omit<Plan, "finish" | "deliver"> = {
    summary: `Remove ${entries.length} of the ${all.length} entries of the memory "${name}"`,
    preview: entries.map(({ content }) => `- ${content.slice(0, 200).replaceAll("\n", " ")}`).join("\n"),
    effects: [{ kind: "acts-as", operations: ["edit_element", "delete_element"] }],
  };
  return changeEntries(call, stored, new Map(entries.map(({ id }) => [id, null])), plan, {
    removed: entries.length,
    totalEntries: all.length - entries.length,
  });
}

async function changeEntries<Result extends object>(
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

async function rewritten(call: Call, stored: Stored, patches: Map<string, Fields | null>): Promise<FileChange[]> {
  const { rewriteEntries } = await import("../../elements/memory/rewrite.ts");
  const after = rewriteEntries(stored, { patches });
  validateWrite(call, "memory", stored.path, after, stored);
  return [{ path: stored.path, before: stored.bytes, after }];
}
