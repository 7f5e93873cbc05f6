import { z } from "zod";
import { Failure } from "../../base/failure.ts";
import type { Fields } from "../../base/fields.ts";
import type { ElementType } from "../../elements/element.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation } from "../../pipeline/operation.ts";
import { allProjects, fields, flag, paging, searchQuery, typeFilter } from "../../pipeline/parameters.ts";
import { echoed, pagination, selectFields, warned, windowOf } from "../../pipeline/results.ts";
import { itemRow, openIndex, rankListings } from "../collection/index.ts";
import { nestedFilters } from "../elements/index.ts";
import { fetchRemote, linkOf, remoteElements, remoteRow } from "../sync/index.ts";
import { excludedColumns, type LocalSearch, SEARCH, searchLocally, sortKey, sortOrder } from "./search.ts";

const scopes = z
  .array(z.enum(["local", "github", "collection", "all"]))
  .default(["local"])
  .describe("github is the sync remote. Any but local uses the network");

type Scopes = z.output<typeof scopes>;

interface RemoteHits {
  rows: Fields[];
  warnings: string[];
}

export const search = operation({
  ...SEARCH,
  name: "search",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["search_elements"] },
  description: "Search the portfolio, its remote and the collection. Local hits come first.",
  params: {
    query: searchQuery,
    scope: scopes,
    element_type: typeFilter,
    all_projects: allProjects,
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
  example: { query: "write release notes", scope: ["local"] },
  prepare: ({ query: text, scope, element_type }, call) => searchRemotely(call, text, scope, element_type),
  handle({ sort, options = {}, ...params }, call, remoteHits) {
    const without = excludedColumns(options.includeTags, options.includeTriggers, options.includeDescriptions);
    const local = { ...params, sortBy: sort?.field, sortOrder: sort?.order, fuzzy: options.fuzzyMatch, without };
    return combined(call, local, params.scope, remoteHits);
  },
});

export const searchAll = operation({
  ...SEARCH,
  name: "search_all",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["search", "search_elements"] },
  description: "The older form of search.",
  params: {
    query: searchQuery,
    sources: scopes,
    element_type: typeFilter,
    all_projects: allProjects,
    ...paging,
    sortBy: sortKey,
    fields,
  },
  example: { query: "write release notes" },
  prepare: ({ query: text, sources, element_type }, call) => searchRemotely(call, text, sources, element_type),
  handle: (params, call, remoteHits) => combined(call, params, params.sources, remoteHits),
});

/** Among several sources, one that fails is a warning rather than the end of the search. */
async function searchRemotely(
  call: Call,
  text: string,
  scope: Scopes,
  type: ElementType | undefined,
): Promise<RemoteHits> {
  const remoteHits: RemoteHits = { rows: [], warnings: [] };
  const types = call.types(type);
  const addSource = async (gatedAs: string, find: () => Promise<Fields[]>): Promise<void> => {
    try {
      call.refuseIfDenied([], call.services.registry.get(gatedAs));
      remoteHits.rows.push(...(await find()));
    } catch (error) {
      if (!(error instanceof Failure) || (scope.length === 1 && scope[0] !== "all")) throw error;
      remoteHits.warnings.push(error.message);
    }
  };
  if (scope.includes("github") || (scope.includes("all") && call.caller.canUseHost && (await linkOf(call)))) {
    await addSource("portfolio_status", async () =>
      rankListings(await remoteElements(await fetchRemote(call), types), text).map(remoteRow),
    );
  }
  if (scope.includes("collection") || scope.includes("all")) {
    await addSource("search_collection", async () => {
      const items = (await openIndex(call)).items.filter((item) => types.includes(item.type));
      return rankListings(items, text).map((item) => itemRow(call, item));
    });
  }
  return remoteHits;
}

function combined(call: Call, params: LocalSearch, scope: Scopes, { rows, warnings }: RemoteHits) {
  const window = windowOf(params);
  const local = scope.includes("local") || scope.includes("all") ? searchLocally(call, params) : undefined;
  const here = (local?.items ?? []).map((item) => (params.fields ? item : { ...item, source: "local" }));
  const total = local?.pagination.totalItems ?? 0;
  const from = Math.max(window.offset - total, 0);
  const items = [
    ...here,
    ...rows.slice(from, from + window.size - here.length).map((row) => selectFields(row, params.fields)),
  ];
  return {
    ...local,
    items,
    pagination: pagination(window, total + rows.length),
    query: echoed(params.query),
    ...warned([...(local?.warnings ?? []), ...warnings]),
  };
}
