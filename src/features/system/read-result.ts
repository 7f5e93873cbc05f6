import { notFound } from "../../base/failure.ts";
import { operation } from "../../pipeline/operation.ts";
import { positive, text } from "../../pipeline/parameters.ts";

export const readResult = operation({
  name: "read_result",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  // The call that made the result has been judged already.
  exempt: "always",
  category: "System Introspection",
  description:
    "The next part of a result that was too long for this client. Its text or items continue the named field.",
  params: { result_id: text.describe("From next_part"), part: positive.default(1) },
  example: { result_id: "1f3a9c2e", part: 1 },
  handle({ result_id, part }, { caller }) {
    const parts = caller.resultParts?.(result_id) ?? [];
    const found = parts[part - 1];
    if (!found)
      throw notFound(
        `There is no part ${part} of a result "${result_id.slice(0, 80)}".`,
        "Parts last as long as the connection. Make the first call again, or pass offset and length to get_element.",
      );
    const next_part =
      part < parts.length ? { operation: "read_result", params: { result_id, part: part + 1 } } : undefined;
    return { part, parts: parts.length, next_part, ...found };
  },
});
