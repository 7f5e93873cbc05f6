import { z } from "zod";
import { notFound } from "../../base/failure.ts";
import { type Fields, foldKey } from "../../base/fields.ts";
import { didYouMean } from "../../base/names.ts";
import { ELEMENT_TYPES, parseType } from "../../elements/element.ts";
import { ENDPOINTS } from "../../elements/policy.ts";
import { describeOperation, named } from "../../pipeline/describe.ts";
import { CATEGORIES, operation } from "../../pipeline/operation.ts";
import { text, typeFilter } from "../../pipeline/parameters.ts";
import type { Registry } from "../../pipeline/registry.ts";
import { GROUPINGS } from "../elements/index.ts";
import { formatSpec } from "./formats.ts";

const TYPES: Record<string, Fields & { kind: string; description: string }> = {
  ElementType: { kind: "enum", description: "The six kinds of element. Plurals work too.", values: ELEMENT_TYPES },
  CRUDEndpoint: {
    kind: "enum",
    description: "Each operation belongs to one, served by the tool mcp_aql_<endpoint>.",
    values: ENDPOINTS.map((name) => name.toUpperCase()),
  },
  OperationInput: {
    kind: "object",
    description: "One call, or with operations a batch of up to 50 that run in order.",
    fields: fieldList({
      operation: "string",
      element_type: "ElementType",
      params: "object",
      operations: "OperationInput[]",
    }),
  },
  OperationResult: {
    kind: "union",
    description: "What every call returns.",
    members: ["OperationSuccess", "OperationFailure"],
  },
  OperationSuccess: {
    kind: "object",
    description: "The call did what was asked.",
    fields: fieldList({ success: "true", data: "object" }),
  },
  OperationFailure: {
    kind: "object",
    description: "The call changed nothing, unless changed lists what it did change first. hint says what to do next.",
    fields: fieldList({
      success: "false",
      error: "string",
      code: "string",
      hint: "string",
      approval_id: "string",
      changed: "string[]",
    }),
  },
  EndpointPermissions: {
    kind: "object",
    description: "What an endpoint's operations may do.",
    fields: fieldList({ readOnly: "boolean", destructive: "boolean" }),
  },
};

export const introspect = operation({
  name: "introspect",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  exempt: "always",
  category: "System Introspection",
  description: "Learn the operations (parameters and an example for each), the types, and each element type's format.",
  params: {
    query: z.enum(["operations", "types", "format", "categories"]).default("operations"),
    name: text.optional().describe("One operation, type or element type"),
    element_type: typeFilter,
  },
  example: { query: "operations", name: "create_element" },
  handle({ query, name, element_type }, { services: { registry } }) {
    if (query === "operations") return operations(registry, name);
    if (query === "types") return types(name);
    if (query === "categories") return { categories: categories() };
    const wanted = name ?? element_type;
    const type = parseType(wanted);
    if (!wanted) return { formatSpec: ELEMENT_TYPES.map(formatSpec) };
    return type
      ? { formatSpec: formatSpec(type) }
      : { formatSpec: null, hint: `The types are ${ELEMENT_TYPES.join(", ")}.` };
  },
});

export const getCapabilities = operation({
  name: "get_capabilities",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "System Introspection",
  description: "What Troupe can do, by category.",
  params: { category: text.optional() },
  example: { category: "Activation" },
  handle({ category }, { services: { registry } }) {
    const chosen = Object.entries(CATEGORIES).filter(
      ([title]) => !category || foldKey(title).includes(foldKey(category)),
    );
    if (chosen.length === 0)
      throw notFound(`There is no category "${category}".`, `They are: ${Object.keys(CATEGORIES).join(", ")}.`);
    const groups = chosen.map(([title, description]) => {
      const capabilities = registry.forClients
        .filter((one) => one.category === title)
        .map(({ name, description: brief, endpoint }) => ({
          ...named(name),
          brief,
          source: "server",
          endpoint: endpoint.toUpperCase(),
          status: "active",
        }));
      return [title, { description, capabilities }] as const;
    });
    return {
      categories: Object.fromEntries(groups),
      totalCapabilities: groups.reduce((total, [, { capabilities }]) => total + capabilities.length, 0),
      sources: ["server"],
      hint: 'introspect with {"name":"<operation>"} gives its parameters and an example.',
    };
  },
});

function operations(registry: Registry, name: string | undefined): Fields {
  if (!name)
    return {
      operations: registry.forClients.map((one) => ({
        ...named(one.name),
        endpoint: one.endpoint.toUpperCase(),
        description: one.description,
      })),
    };
  const found = registry.find(name);
  if (found) return { operation: describeOperation(found) };
  return { operation: null, hint: `${didYouMean(name, registry.forClients)}Leave out name to list them all.` };
}

function types(name: string | undefined): Fields {
  const all = Object.entries(TYPES);
  if (!name) return { types: all.map(([key, { kind, description }]) => ({ ...named(key), kind, description })) };
  const found = all.find(([key]) => foldKey(key) === foldKey(name));
  return { type: found ? { ...named(found[0]), ...found[1] } : null };
}

function categories(): Fields {
  const call = (params: Fields): string =>
    JSON.stringify({ operation: "query_elements", params: { element_type: "persona", ...params } });
  return {
    formatRules: "A category is any short text, set as the key category. It is compared without regard to case.",
    supportedTypes: ELEMENT_TYPES,
    allowedGroupByFields: GROUPINGS,
    discovery: {
      listCategories: call({ aggregate: { group_by: "category" } }),
      filterByCategory: call({ category: "engineering" }),
    },
  };
}

function fieldList(fields: Record<string, string>): Fields[] {
  return Object.entries(fields).map(([name, type]) => ({ ...named(name), type }));
}
