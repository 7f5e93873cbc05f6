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
  return {
    id: asText(pick(fields, "id")) || `mem_${createHash("sha256").update(content).digest("hex").slice(0, 12)}`,
    content,
    timestamp: time("timestamp"),
    tags: asTexts(pick(fields, "tags")),
    trustLevel: asChoice(pick(fields, "trustLevel"), TRUST_LEVELS) ?? "untrusted",
    ...(privacy !== undefined && privacy !== null && { privacyLevel: readPrivacy(privacy) }),
    ...(expiresAt && { expiresAt }),
    ...(source && { source }),
    ...(Object.keys(metadata).length > 0 && { metadata }),
  };
}

/** An unrecognised level counts as the most restrictive one. */
export function readPrivacy(value: unknown): PrivacyLevel {
  return asChoice(value ?? "private", PRIVACY_LEVELS) ?? "sensitive";
}
