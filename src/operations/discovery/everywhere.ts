import { z } from "zod";
import { operation } from "../operation.ts";
import { fields, flag, paging, query, typeFilter } from "../parameters.ts";
import { nestedFilters } from "./filters.ts";
import { leftOut, SEARCH, searchLocally, sortKey, sortOrder } from "./search.ts";

export const search = operation({
  ...SEARCH,
  name: "search",
  description: "Search the portfolio.",
  params: {
    query,
    element_type: typeFilter,
    ...paging,
    filters: nestedFilters,
    sort: z.strictObject({ field: sortKey, order: sortOrder }).optional(),
    options: z
      .strictObject({
        fuzzyMatch: flag,
        includeKeywords: flag,
        includeTags: flag,
        includeTriggers: flag,
        includeDescriptions: flag,
      })
      .partial()
      .optional(),
    fields,
  },
  example: { query: "write release notes" },
  handle({ sort, options = {}, ...params }, call) {
    const without = leftOut(options.includeTags, options.includeTriggers, options.includeDescriptions);
    return searchLocally(call, {
      ...params,
      sortBy: sort?.field,
      sortOrder: sort?.order,
      fuzzy: options.fuzzyMatch,
      without,
    });
  },
});

export const searchAll = operation({
  ...SEARCH,
  name: "search_all",
  description: "The older form of search.",
  params: { query, element_type: typeFilter, ...paging, sortBy: sortKey, fields },
  example: { query: "write release notes" },
  handle: (params, call) => searchLocally(call, params),
});
