import type { Finding } from "../base/failure.ts";
import type { Fields } from "../base/fields.ts";
import { LIMITS } from "../base/limits.ts";
import type { MemoryEntry } from "./memory/entry.ts";
import type { Policy } from "./policy.ts";

export const ELEMENT_TYPES = ["persona", "skill", "template", "agent", "memory", "ensemble"] as const;
export type ElementType = (typeof ELEMENT_TYPES)[number];

export interface Element {
  type: ElementType;
  name: string;
  description: string;
  /** What the AI is to do. */
  instructions: string;
  /** Reference text, a template's source or an ensemble's notes. */
  content: string;
  /** Every other key of the file, known ones under their usual spelling. */
  metadata: Fields;
  /** A memory's entries, in file order. */
  entries: MemoryEntry[];
  policy?: Policy;
  /** Why the policy cannot be trusted. Such an element reads, but does not activate. */
  policyFault?: Finding;
  /** Repairs that the parser made while reading. */
  repairs: Finding[];
}

/** A reference from one element to another. */
export interface Reference {
  type: ElementType;
  name: string;
}

export function plural(type: ElementType): string {
  return type === "memory" ? "memories" : `${type}s`;
}

export function parseType(text: unknown): ElementType | undefined {
  const word = String(text).trim().toLowerCase();
  return ELEMENT_TYPES.find((type) => word === type || word === plural(type));
}

export function maxBytes(type: ElementType): number {
  return type === "memory" ? LIMITS.memoryBytes : LIMITS.elementBytes;
}

/** Whether the Markdown body holds the instructions, unless the front matter says otherwise. */
export function isInstructional(type: ElementType): boolean {
  return type === "persona" || type === "skill" || type === "agent";
}

export function fullText({ instructions, content }: Pick<Element, "instructions" | "content">): string {
  return [instructions, content].filter(Boolean).join("\n\n");
}

/** About four bytes of UTF-8 make a token, in most scripts. */
export function estimateTokens(text: string): number {
  return Math.ceil(Buffer.byteLength(text) / 4);
}
