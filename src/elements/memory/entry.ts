import { createHash } from "node:crypto";
import { asChoice, asFields, asText, asTexts, type Fields, isFields, pick } from "../../base/fields.ts";
import { isoDate } from "../format/dates.ts";

export const PRIVACY_LEVELS = ["public", "private", "sensitive"] as const;
export const TRUST_LEVELS = ["trusted", "validated", "untrusted", "flagged", "quarantined"] as const;
export type PrivacyLevel = (typeof PRIVACY_LEVELS)[number];
type TrustLevel = (typeof TRUST_LEVELS)[number];

export interface MemoryEntry {
  id: string;
  content: string;
  /** Empty for an entry that was typed without one. */
  timestamp: string;
  tags: string[];
  trustLevel: TrustLevel;
  privacyLevel?: PrivacyLevel;
  expiresAt?: string;
  source?: string;
  metadata?: Fields;
  /** Set when the person typed it, or said yes to its text. */
  by?: "person";
}

/** The id of the entry that a memory's Markdown body stands for. */
export const BODY_ENTRY_ID = "body";

/** Reads an entry leniently: a plain line of text is enough. */
export function readEntry(stored: unknown): MemoryEntry {
  const fields = isFields(stored) && pick(stored, "content") !== undefined ? stored : { content: stored };
  const value = pick(fields, "content");
  const content = typeof value === "object" && value !== null ? JSON.stringify(value) : asText(value);
  const time = (key: string): string => isoDate(asText(pick(fields, key))) ?? asText(pick(fields, key));
  const expiresAt = time("expiresAt");
  const source = asText(pick(fields, "source"));
  const metadata = asFields(pick(fields, "metadata"));
  const privacy = pick(fields, "privacyLevel");
  const trust = asChoice(pick(fields, "trustLevel"), TRUST_LEVELS);
  // Programs give each entry an id, so one without was typed into the file.
  const byHand = !asText(pick(fields, "id")) && !source && trust !== "untrusted";
  const by = asText(pick(fields, "by")) || (byHand ? "person" : "");
  return {
    id: asText(pick(fields, "id")) || `mem_${createHash("sha256").update(content).digest("hex").slice(0, 12)}`,
    content,
    timestamp: time("timestamp"),
    tags: asTexts(pick(fields, "tags")),
    trustLevel: trust ?? "untrusted",
    ...(privacy !== undefined && privacy !== null && { privacyLevel: readPrivacy(privacy) }),
    ...(expiresAt && { expiresAt }),
    ...(source && { source }),
    ...(Object.keys(metadata).length > 0 && { metadata }),
    ...(by === "person" && trust !== "flagged" && trust !== "quarantined" && { by }),
  };
}

/**
 * A file's entries. In a file that may have come whole from an import or an AI, one without an id
 * counts as typed by hand only after an entry that a program added.
 */
export function readEntries(stored: unknown[], madeByProgram: boolean): MemoryEntry[] {
  const firstAdded = stored.findIndex((one) => pick(one, "id"));
  const original = !madeByProgram ? 0 : firstAdded < 0 ? stored.length : firstAdded;
  return stored.map((one, at) => {
    const entry = readEntry(one);
    if (at < original && !pick(one, "by")) delete entry.by;
    return entry;
  });
}

/** An unrecognised level counts as the most restrictive one. */
export function readPrivacy(value: unknown): PrivacyLevel {
  return asChoice(value ?? "private", PRIVACY_LEVELS) ?? "sensitive";
}
