import { z } from "zod";
import type { ElementType } from "../../elements/element.ts";
import { scopeKeys } from "../../elements/memory/belonging.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation } from "../../pipeline/operation.ts";
import { allProjects, fields, flag, paging, positive, searchQuery, typeFilter } from "../../pipeline/parameters.ts";
import { echoed, type Paging, pagination, warned, windowOf } from "../../pipeline/results.ts";
import { comparator, type Filters, listRow, matcher, nestedFilters, unreadableWarnings } from "../elements/index.ts";
import { type SearchRequest, search as searchIndex } from "./rank.ts";
import { explainer } from "./snippet.ts";

export interface LocalSearch extends Paging, Pick<SearchRequest, "fuzzy" | "without"> {
  query: string;
  element_type?: ElementType | undefined;
  all_projects?: boolean | undefined;
  filters?: Filters | undefined;
  sortBy?: z.output<typeof sortKey>;
  sortOrder?: "asc" | "desc" | undefined;
  fields?: string[] | undefined;
}

export const SEARCH = { endpoint: "read", category: "Element Discovery" } as const;

const WEAK_MATCH = "These are weak matches: even the best has few of the words. Nothing here may fit; try other words.";

export const sortKey = z.enum(["relevance", "name", "created", "modified", "version"]).optional();
export const sortOrder = z.enum(["asc", "desc"]).optional();

export const searchElements = operation({
  ...SEARCH,
  name: "search_elements",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["search_elements"] },
  description:
    "Find elements from a plain description, best first. It forgives typos and looks in memories' entries too.",
  params: {
    query: searchQuery,
    element_type: typeFilter,
    all_projects: allProjects,
    ...paging,
    filters: nestedFilters,
    sort: z.strictObject({ sortBy: sortKey, sortOrder }).optional(),
    fields,
  },
  example: { query: "find the cause of a bug" },
  handle: (params, call) => searchLocally(call, { ...params, ...params.sort }),
});

export const searchPortfolio = operation({
  ...SEARCH,
  name: "search_portfolio",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["search_elements"] },
  description: "search_elements, with switches for what is matched.",
  params: {
    query: searchQuery,
    element_type: typeFilter,
    all_projects: allProjects,
    max_results: positive.optional(),
    fuzzy_match: flag.optional(),
    include_keywords: flag.optional().describe("Keywords count as tags"),
    include_tags: flag.optional(),
    include_triggers: flag.optional(),
    include_descriptions: flag.optional(),
    fields,
  },
  example: { query: "review", max_results: 3 },
  handle: (params, call) =>
    searchLocally(call, {
      ...params,
      limit: params.max_results,
      fuzzy: params.fuzzy_match,
      without: excludedColumns(params.include_tags, params.include_triggers, params.include_descriptions),
    }),
});

export function excludedColumns(tags?: boolean, triggers?: boolean, description?: boolean) {
  const included = { tags, triggers, description, when_to_use: description };
  return (["tags", "triggers", "description", "when_to_use"] as const).filter((column) => included[column] === false);
}

export function searchLocally(call: Call, params: LocalSearch) {
  return call.portfolio.indexer.snapshot(() => resultsFor(call, params));
}

function resultsFor(call: Call, params: LocalSearch) {
  const { query: text, element_type, filters, fuzzy, without, sortBy = "relevance", sortOrder: direction } = params;
  const { portfolio } = call;
  const window = windowOf(params);
  const order = sortBy === "relevance" ? undefined : comparator(sortBy, direction ?? "asc");
  const { hits, total, query, weak } = searchIndex(portfolio.indexer, {
    text,
    types: call.types(element_type),
    // The console shows the whole portfolio.
    hidden:
      (params.all_projects ?? call.caller.door === "console")
        ? []
        : [...call.otherProjects(), ...portfolio.catalog.hidden()],
    ...window,
    fuzzy,
    without,
    filter: filters && matcher(filters, call),
    order,
  });
  const explain = explainer(portfolio, query, call.readsUnasked([]));
  const items = hits.map((hit) =>
    listRow(call, hit, params.fields, {
      score: Math.round(hit.score * 100) / 100,
      ...scopeKeys(hit.belongsTo),
      ...explain(hit),
    }),
  );
  return {
    items,
    pagination: pagination(window, total),
    sorting: { sortBy, sortOrder: direction ?? (order ? "asc" : "desc") },
    query: echoed(text),
    ...(query.reduced && { searchedFor: query.words }),
    ...(weak && { weakMatch: WEAK_MATCH }),
    ...warned(unreadableWarnings(call, call.types(element_type))),
  };
}
