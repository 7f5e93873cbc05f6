import { Failure } from "../base/failure.ts";
import { asText, type Fields, isFields, nestsDeeperThan } from "../base/fields.ts";
import { LIMITS } from "../base/limits.ts";

export interface Request {
  operation: string;
  params: Fields;
  /** An element type given beside the parameters as well as inside them. */
  outerType?: unknown;
}

const EXAMPLE = 'Example: {"operation":"list_elements","element_type":"persona","params":{}}';

/** Normalises what clients send into a request, or a batch of unparsed ones. */
export function readRequest(input: unknown): Request | unknown[] {
  const { operation, operations, params, _meta, ...beside } = asObject(input, "The call");
  const batch = decoded(operations) ?? [];
  if (!Array.isArray(batch)) throw new Failure("INVALID_INPUT", '"operations" must be a list of calls.', EXAMPLE);
  if (batch.length > LIMITS.batchLength) {
    throw new Failure(
      "TOO_LARGE",
      `A batch holds at most ${LIMITS.batchLength} operations, not ${batch.length}.`,
      "Split it. Nothing was run.",
    );
  }
  if (batch.length > 0) return batch;
  if (operation === undefined && typeof beside.tool === "string") {
    const { tool, args, ...rest } = beside;
    return readRequest({ ...rest, operation: tool, params: args ?? params });
  }
  const name = operation ?? (beside.tool_name === undefined ? undefined : "permission_prompt");
  if (typeof name !== "string" || !name) throw new Failure("INVALID_INPUT", 'The call names no "operation".', EXAMPLE);
  const inner = asObject(params || {}, '"params"');
  if (nestsDeeperThan({ ...beside, ...inner }, LIMITS.nesting)) throw tooDeep();
  const given = Object.entries(beside).filter(([, value]) => value !== null && value !== "");
  return {
    operation: name,
    params: { ...Object.fromEntries(given), ...inner },
    outerType: beside.element_type ?? beside.elementType,
  };
}

/** Takes out the idempotency key, whether it is beside the parameters or among them. */
export function splitKey(input: unknown): { key: string; call: unknown } {
  const { idempotency_key: beside, ...call } = asObject(input, "The call");
  if (!isFields(call.params) || !("idempotency_key" in call.params)) return { key: asText(beside), call };
  const { idempotency_key: among, ...params } = call.params;
  return { key: asText(among), call: { ...call, params } };
}

/** Some clients send objects and lists as JSON text. */
export function decoded(value: unknown): unknown {
  if (typeof value !== "string" || !/^\s*[[{]/.test(value)) return value;
  let parsed: unknown;
  try {
    parsed = JSON.parse(value);
  } catch {
    return value;
  }
  if (nestsDeeperThan(parsed, LIMITS.nesting)) throw tooDeep();
  return parsed;
}

function asObject(value: unknown, what: string): Fields {
  const object = decoded(value);
  if (!isFields(object)) throw new Failure("INVALID_INPUT", `${what} must be a JSON object.`, EXAMPLE);
  return object;
}

function tooDeep(): Failure {
  return new Failure("TOO_LARGE", `The parameters nest over ${LIMITS.nesting} levels deep.`, "Flatten them.");
}
