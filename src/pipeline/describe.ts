import { z } from "zod";
import { asFields, asList, type Fields } from "../base/fields.ts";
import type { Operation } from "./operation.ts";

interface PortableSchema extends Fields {
  type: string;
  description?: string;
  properties?: Record<string, PortableSchema>;
  required?: string[];
  items?: PortableSchema;
  enum?: string[];
}

const ASKS = { auto: "runs without asking", once: "asks once per connection", each: "asks each time" } as const;

/** JSON Schema that every model vendor accepts: one type for each property, `items` on lists, no unions. */
export function inputSchema(operation: Operation): PortableSchema {
  return { properties: {}, ...portable(z.toJSONSchema(operation.schema(), { io: "input" })) };
}

export function describeOperation(operation: Operation): Fields {
  const { name, endpoint, description, aliases = [], example, permission } = operation;
  const { properties = {}, required = [] } = inputSchema(operation);
  return {
    ...named(name),
    endpoint: endpoint.toUpperCase(),
    mcpTool: `mcp_aql_${endpoint}`,
    description,
    permissions: {
      readOnly: endpoint === "read",
      destructive: !["read", "create"].includes(endpoint),
      byDefault: defaultInWords(permission),
    },
    parameters: Object.entries(properties).map(([key, schema]) => ({
      ...named(key),
      ...schema,
      required: required.includes(key),
    })),
    returns: {
      ...named("OperationResult"),
      kind: "union",
      description: "{success: true, data} or {success: false, error, code, hint}",
    },
    examples: [JSON.stringify({ operation: name, params: example })],
    aliases,
  };
}

export function defaultInWords(permission: Operation["permission"]): string {
  return ASKS[permission];
}

/** Dollhouse sends every `name` as `element_name`, and programs rely on either. */
export function named(name: string): Fields {
  return { name, element_name: name };
}

function portable(schema: unknown): PortableSchema {
  // A union is described by its first branch.
  const {
    type,
    description,
    properties,
    required,
    items,
    enum: options,
    default: fallback,
  } = { ...asFields(asList(asFields(schema).anyOf)[0]), ...asFields(schema) };
  const entries = Object.entries(asFields(properties));
  return {
    type: typeof type === "string" ? type : "string",
    ...(typeof description === "string" && { description }),
    ...(Array.isArray(options) && { enum: options.map(String) }),
    ...(fallback !== undefined && { default: fallback }),
    ...(type === "array" && { items: portable(items) }),
    ...(entries.length > 0 && {
      properties: Object.fromEntries(entries.map(([key, inner]) => [key, portable(inner)])),
    }),
    ...(Array.isArray(required) && { required: required.map(String) }),
  };
}
