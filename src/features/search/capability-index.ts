import { z } from "zod";
import { estimateTokens } from "../../elements/element.ts";
import { operation } from "../../pipeline/operation.ts";
import { warned } from "../../pipeline/results.ts";
import { unreadableWarnings } from "../elements/index.ts";
import { capabilityIndex, VARIANTS } from "./capabilities.ts";

export const getCapabilityIndex = operation({
  name: "get_capability_index",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["list_elements"] },
  category: "Intelligence",
  description: "Which elements answer to which verbs. summary is at most 6,700 bytes; stats says how large full is.",
  params: { variant: z.enum(VARIANTS).default("summary") },
  example: { variant: "summary" },
  handle({ variant }, call) {
    const content = capabilityIndex(call.portfolio.catalog, call.types())[variant];
    return {
      variant,
      mimeType: mimeTypeOf(variant),
      tokens: estimateTokens(content),
      content,
      ...warned(unreadableWarnings(call, call.types())),
    };
  },
});

export function mimeTypeOf(variant: string): string {
  return variant === "stats" ? "application/json" : "text/yaml";
}
