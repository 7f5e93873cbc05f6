import { asFields, asText, isFields, pick } from "../../base/fields.ts";
import type { Element } from "../element.ts";

/** Where a memory comes back unasked: everywhere, or in the project that has any of these ids. */
export type Belonging = { scope: "everywhere" } | { scope: "project"; project: string; ids: string[] };

export function belongingOf({ type, name, metadata }: Element): Belonging | undefined {
  const value = type === "memory" ? pick(metadata, "belongsTo") : undefined;
  if (!isFields(value)) return asText(value).toLowerCase() === "everywhere" ? { scope: "everywhere" } : undefined;
  return { scope: "project", project: asText(value.project) || name, ids: Object.keys(asFields(value.ids)) };
}

/** The keys that tell a reader where a memory's entries belong. */
export function scopeKeys(belonging: Belonging | undefined): { scope?: Belonging["scope"]; project?: string } {
  if (!belonging) return {};
  return belonging.scope === "project" ? { scope: "project", project: belonging.project } : belonging;
}
