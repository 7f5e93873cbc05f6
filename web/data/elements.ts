import type { ResultOf } from "../../src/app/operations.ts";
import type { ELEMENT_TYPES } from "../../src/elements/element.ts";

/** Repeated here, since no code of the server may enter the page's bundle. The type keeps the two lists equal. */
export const TYPES: typeof ELEMENT_TYPES = ["persona", "skill", "template", "agent", "memory", "ensemble"];

export type FullElement = ResultOf<"get_element">;
