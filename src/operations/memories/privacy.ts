import type { Element } from "../../elements/element.ts";
import type { Fields } from "../../elements/fields.ts";
import { holdsSensitive } from "../../elements/memory/memory.ts";
import { type Planned, planned } from "../operation.ts";
import type { Call } from "../pipeline/call.ts";

/** The reason to ask before showing these elements' files, if there is one. */
export function exposure(...shown: (Element | undefined)[]): string[] {
  return shown.some((element) => element && holdsSensitive(element))
    ? ["It shows entries that are marked sensitive."]
    : [];
}

/** A result that shows sensitive entries reaches an AI client only after a yes. */
export function askIfSensitive({ caller }: Call, shown: Element[], result: Fields): Fields | Planned {
  const names = shown.filter(holdsSensitive).map(({ name }) => `"${name}"`);
  if (names.length === 0 || caller.door !== "mcp") return result;
  return planned({
    summary: `Show the AI the sensitive entries of ${names.join(", ")}`,
    harmless: true,
    asks: exposure(...shown),
    finish: () => result,
  });
}
