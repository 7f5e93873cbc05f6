import { Failure } from "../../base/failure.ts";
import { asFields, asText } from "../../base/fields.ts";
import type { Endpoint } from "../../elements/policy.ts";
import { routeTool, type ToolMode } from "../../mcp/tools.ts";
import type { Registry } from "../../pipeline/registry.ts";
import { readRequest } from "../../pipeline/request.ts";

const READS = /^(prompts|resources|skills)\/(get|read)$/;

/** The scopes that a JSON-RPC body plainly needs. The pipeline still checks each call, and what it amounts to. */
export function neededScopes(body: unknown, mode: ToolMode, registry: Registry): Endpoint[] {
  const ofCall = (input: unknown, inBatch = false): Endpoint[] => {
    try {
      const request = readRequest(input);
      if (Array.isArray(request)) return inBatch ? [] : request.flatMap((step) => ofCall(step, true));
      const operation = registry.find(request.operation);
      return operation ? [operation.endpoint] : [];
    } catch (error) {
      // The pipeline explains a malformed call.
      if (error instanceof Failure) return [];
      throw error;
    }
  };
  return [body].flat().flatMap((message): Endpoint[] => {
    const { method, params } = asFields(message);
    if (method !== "tools/call") return READS.test(asText(method)) ? ["read"] : [];
    const { name, arguments: input } = asFields(params);
    const routed = routeTool(mode, registry, asText(name), asFields(input));
    return routed ? ofCall(routed.input) : [];
  });
}
