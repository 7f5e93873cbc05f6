import { z } from "zod";
import { caseless } from "../../base/names.ts";
import { parseType } from "../../elements/element.ts";
import { operation, synonym } from "../../pipeline/operation.ts";
import { flag, paging, searchQuery, text, typeFilter } from "../../pipeline/parameters.ts";
import { echoed, pageOf } from "../../pipeline/results.ts";
import { itemRow, openIndex } from "./items.ts";
import { rankListings } from "./rank.ts";

const COMMON = { endpoint: "read", category: "Community Collection" } as const;

export const browseCollection = operation({
  ...COMMON,
  name: "browse_collection",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  description: "List the elements that can be installed from the collection.",
  params: {
    section: text.optional().describe("library, or a type"),
    element_type: typeFilter,
    ...paging,
    refresh: flag.optional().describe("Read the sources again now"),
  },
  example: { element_type: "persona" },
  prepare: ({ refresh }, call) => openIndex(call, refresh ? "always" : "when stale"),
  handle(params, call, { items, sources }) {
    const type = params.element_type ?? parseType(params.section);
    const folder = type || !params.section || params.section === "library" ? "" : `${params.section}/`;
    const listed = items.filter((item) => (!type || item.type === type) && item.path.startsWith(folder));
    const page = pageOf(listed, params);
    return { ...page, items: page.items.map((item) => itemRow(call, item)), sources };
  },
});

export const searchCollection = operation({
  ...COMMON,
  name: "search_collection",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["search_collection_enhanced"] },
  description: "Search the collection by name, tags and description.",
  params: {
    query: searchQuery,
    element_type: typeFilter,
    category: text.optional(),
    ...paging,
    sortBy: z.enum(["relevance", "name", "date"]).default("relevance"),
  },
  example: { query: "writing" },
  prepare: (_params, call) => openIndex(call),
  handle(params, call, { items, sources }) {
    const { element_type, category, sortBy } = params;
    const candidates = items
      .filter((item) => !element_type || item.type === element_type)
      .filter((item) => !category || caseless(item.category) === caseless(category));
    const found = rankListings(candidates, params.query);
    if (sortBy !== "relevance")
      found.sort((a, b) => (sortBy === "name" ? a.name.localeCompare(b.name) : b.created.localeCompare(a.created)));
    const page = pageOf(found, params);
    return { ...page, items: page.items.map((item) => itemRow(call, item)), query: echoed(params.query), sources };
  },
});

export const searchCollectionEnhanced = synonym(searchCollection, "search_collection_enhanced");

export const getCollectionCacheHealth = operation({
  ...COMMON,
  name: "get_collection_cache_health",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  description: "How many entries of each source are cached, and how old they are.",
  params: {},
  example: {},
  handle: async (_params, call) => ({ sources: (await openIndex(call, "never")).sources }),
});
