import { z } from "zod";
import { Failure } from "../../base/failure.ts";
import { inMebibytes, LIMITS } from "../../base/limits.ts";
import { hazardsIn } from "../../elements/hazards.ts";
import { appendEntry } from "../../elements/memory/append.ts";
import { PRIVACY_LEVELS, readEntry } from "../../elements/memory/entry.ts";
import { memoryRules, openEntries } from "../../elements/memory/memory.ts";
import { newEntry } from "../../elements/memory/new-entry.ts";
import { operation, planned } from "../../pipeline/operation.ts";
import { elementName, instant, object, text, texts } from "../../pipeline/parameters.ts";
import { warned } from "../../pipeline/results.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import { validateWrite } from "../elements/index.ts";

export const entryText = text.min(1).max(LIMITS.entryLength);
export const privacyLevel = z
  .enum(PRIVACY_LEVELS)
  .optional()
  .describe("Sensitive entries are never searched, synced or delivered unasked");

export const addEntry = operation({
  name: "addEntry",
  aliases: ["add_entry"],
  endpoint: "create",
  safety: { permission: "once", writes: true, localOnly: false, equivalents: [] },
  category: "Memory",
  description: "Remember something: add an entry to a memory.",
  params: {
    element_name: elementName,
    content: entryText,
    tags: texts.max(100).optional(),
    metadata: object.optional(),
    privacyLevel,
    expiresAt: text.optional().describe("A date after which it is no longer delivered"),
    source: text.optional().describe("Where it came from"),
  },
  example: { element_name: "project-notes", content: "Releases go out on Tuesdays.", tags: ["process"] },
  async handle({ element_name, expiresAt, ...given }, call) {
    const stored = call.find({ element_name, element_type: "memory" });
    const { element, path } = stored;
    const { maxEntries } = memoryRules(element);
    if (element.entries.length >= maxEntries)
      throw full(stored, `its ${maxEntries} entries`, ", raise maxEntries with edit_element");
    if (stored.bytes.length + given.content.length > LIMITS.memoryBytes)
      throw full(stored, inMebibytes(LIMITS.memoryBytes), "");
    const hazards = hazardsIn(given.content).map(({ message }) => message);
    const expiry = instant(expiresAt, "expiresAt");
    const entry = newEntry({
      ...given,
      expiresAt: expiry && new Date(expiry).toISOString(),
      trustLevel: hazards.length ? "flagged" : undefined,
    });
    const appended = appendEntry(stored, entry);
    const after =
      appended?.bytes ?? (await import("../../elements/memory/rewrite.ts")).rewriteEntries(stored, { add: entry });
    if (after.length > LIMITS.memoryBytes) throw full(stored, inMebibytes(LIMITS.memoryBytes), "");
    return planned({
      summary: `Add an entry to the memory "${element.name}"`,
      preview: given.content,
      files: [
        {
          path,
          before: stored.bytes,
          after,
          appended: appended?.element ?? validateWrite(call, "memory", path, after, stored).element,
        },
      ],
      effects: [{ kind: "acts-as", operations: [] }],
      finish: () => ({
        ...readEntry(entry),
        element_name: element.name,
        totalEntries: element.entries.length + 1,
        ...warned(hazards),
      }),
    });
  },
});

function full({ element }: Stored, limit: string, alternative: string): Failure {
  const { expired } = openEntries(element).withheld;
  const clearOut = expired
    ? `forget_entries with expired: true removes ${expired} expired ones`
    : "Make room with forget_entries";
  return new Failure(
    "TOO_LARGE",
    `The memory "${element.name}" is full at ${limit}. The entry was not added, and none was dropped.`,
    `${clearOut}${alternative}, or start another memory.`,
  );
}
