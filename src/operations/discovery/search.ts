import { searchElements as search } from "../../search/search.ts";
import { listRow } from "../elements/views.ts";
import { operation } from "../operation.ts";
import { fields, paging, query, typeFilter } from "../parameters.ts";
import { pageOf } from "../results.ts";

export const searchElements = operation({
  name: "search_elements",
  endpoint: "read",
  permission: "auto",
  category: "Element Discovery",
  description: "Find elements from a plain description, best first.",
  params: { query, element_type: typeFilter, ...paging, fields },
  example: { query: "find the cause of a bug" },
  handle(params, call) {
    const page = pageOf(search(call.portfolio.indexer, params.query, call.types(params.element_type)), params);
    return { ...page, items: page.items.map((summary) => listRow(call, summary, params.fields)), query: params.query };
  },
});
