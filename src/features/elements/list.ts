import { z } from "zod";
import type { Call } from "../../pipeline/call.ts";
import { operation, synonym } from "../../pipeline/operation.ts";
import { fields, flag, paging, typeFilter } from "../../pipeline/parameters.ts";
import { pageOf } from "../../pipeline/results.ts";
import type { Summary } from "../../portfolio/summary.ts";
import { comparator, filterParams, filtersOf, matcher, nestedFilters } from "./filters.ts";
import { listRow } from "./views.ts";

export const GROUPINGS = ["author", "category", "status", "tags", "version", "type"] as const;

const REPORTED_PROBLEMS = 50;

const sorting = {
  sortBy: z.enum(["name", "created", "modified", "version"]).optional(),
  sortOrder: z.enum(["asc", "desc"]).optional(),
};

export const listElements = operation({
  name: "list_elements",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["query_elements"] },
  category: "Element Discovery",
  description:
    "List elements, with filters, sorting and counts. Files that cannot be read are reported under warnings.",
  params: {
    element_type: typeFilter,
    ...paging,
    ...sorting,
    sort: z.strictObject(sorting).optional().describe("sortBy and sortOrder, nested"),
    ...filterParams,
    filters: nestedFilters,
    aggregate: z
      .strictObject({ count: flag.optional(), group_by: z.enum(GROUPINGS).optional() })
      .optional()
      .describe("Count instead of listing"),
    fields,
  },
  example: { element_type: "persona", pageSize: 5 },
  handle(params, call) {
    const { element_type, aggregate } = params;
    const types = call.types(element_type);
    const filters = filtersOf(params);
    const matches = call.portfolio.catalog.summaries(types).filter(matcher(filters, call));
    const problems = call.portfolio.catalog.problems(types);
    const warnings = {
      invalid_elements_count: problems.length,
      ...(problems.length > 0 && { invalid_elements: problems.slice(0, REPORTED_PROBLEMS) }),
    };
    if (aggregate?.count || aggregate?.group_by) {
      return {
        count: matches.length,
        element_type,
        groups: aggregate.group_by && countBy(matches, aggregate.group_by, call),
        warnings,
      };
    }
    const { sortBy = "name", sortOrder = "asc" } = { ...params, ...params.sort };
    const page = pageOf(matches.sort(comparator(sortBy, sortOrder)), params);
    const items = page.items.map((summary) => listRow(call, summary, params.fields));
    return { ...page, items, sorting: { sortBy, sortOrder }, filters, element_type, warnings };
  },
});

export const queryElements = synonym(listElements, "query_elements", {
  element_type: "persona",
  aggregate: { count: true, group_by: "tags" },
});

export const reloadElements = operation({
  name: "reload_elements",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "Element Discovery",
  description: "Look at every file again now. Changes show without it.",
  params: { element_type: typeFilter },
  example: {},
  handle({ element_type }, call) {
    const { indexer, catalog } = call.portfolio;
    indexer.recheck();
    const types = call.types(element_type);
    return { count: catalog.names(types).length, problems: catalog.problems(types).slice(0, REPORTED_PROBLEMS) };
  },
});

function countBy(summaries: Summary[], key: (typeof GROUPINGS)[number], call: Call): Record<string, number> {
  const counts = new Map<string, number>();
  for (const summary of summaries) {
    const value = key === "status" ? (call.isActive(summary.path) ? "active" : "inactive") : summary[key];
    for (const group of [value || "unknown"].flat()) counts.set(group, (counts.get(group) ?? 0) + 1);
  }
  return Object.fromEntries(counts);
}
