import { z } from "zod";
import { caseless, hasTag } from "../../base/names.ts";
import type { Call } from "../../pipeline/call.ts";
import { instant, text, texts } from "../../pipeline/parameters.ts";
import type { Summary } from "../../portfolio/summary.ts";

export const filterParams = {
  nameContains: text.optional(),
  descriptionContains: text.optional(),
  tags: texts.optional().describe("Has all of these"),
  tagsAny: texts.optional().describe("Has one of these"),
  author: text.optional(),
  category: text.optional(),
  status: z.enum(["active", "inactive", "all"]).optional(),
  createdAfter: text.optional().describe("A date, such as 2026-01-31"),
  createdBefore: text.optional(),
};

const filterObject = z.strictObject(filterParams);
export const nestedFilters = filterObject.optional().describe("The same filters, nested");

export type Filters = z.output<typeof filterObject>;

/** The filters among an operation's parameters, given flat or nested. */
export function filtersOf(params: Filters & { filters?: Filters | undefined }): Filters {
  const flat = Object.entries(params).filter(([key]) => key in filterParams);
  return { ...Object.fromEntries(flat), ...params.filters };
}

export function matcher(filters: Filters, call: Call): (summary: Summary) => boolean {
  const { nameContains, descriptionContains, tags, tagsAny, author, category, status } = filters;
  const after = instant(filters.createdAfter, "createdAfter");
  const before = instant(filters.createdBefore, "createdBefore");
  return (summary) =>
    (!nameContains || caseless(summary.name).includes(caseless(nameContains))) &&
    (!descriptionContains || caseless(summary.description).includes(caseless(descriptionContains))) &&
    (!tags || tags.every((tag) => hasTag(summary.tags, tag))) &&
    (!tagsAny?.length || tagsAny.some((tag) => hasTag(summary.tags, tag))) &&
    (!author || caseless(summary.author) === caseless(author)) &&
    (!category || caseless(summary.category) === caseless(category)) &&
    (!status || status === "all" || call.isActive(summary.path) === (status === "active")) &&
    (after === undefined || Date.parse(summary.created) >= after) &&
    (before === undefined || Date.parse(summary.created) <= before);
}

export function comparator(
  key: "name" | "created" | "modified" | "version",
  order: "asc" | "desc",
): (a: Summary, b: Summary) => number {
  const { compare } = new Intl.Collator("en", { numeric: true });
  const sign = order === "desc" ? -1 : 1;
  return (a, b) => sign * (compare(a[key], b[key]) || compare(a.name, b.name) || compare(a.path, b.path));
}
