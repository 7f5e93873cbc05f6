import { asRecords, type Fields, foldKey } from "../../base/fields.ts";
import type { ToolCall } from "./tool-call.ts";

/** A file's text after a call, from its text before. Undefined where that cannot be worked out. */
export type Rewrite = (text: string) => string | undefined;

const WRITES_WHOLE = /^(write|create)(file)?$/;
const REPLACES = /^((multi)?edit|(str)?replace|replacestringinfile)$/;

export function rewriteOf({ tool, input, files }: ToolCall): Rewrite {
  if (files.length !== 1) return () => undefined;
  if (WRITES_WHOLE.test(foldKey(tool))) return () => only(input, /^(contents?|filetext)$/);
  if (!REPLACES.test(foldKey(tool))) return () => undefined;
  const edits = foldKey(tool) === "multiedit" ? asRecords(input.edits) : [input];
  return (text) => (edits.length ? edits.reduce<string | undefined>(replaced, text) : undefined);
}

/** Only an exact match counts, since clients differ in how they look for a near one. */
function replaced(text: string | undefined, edit: Fields): string | undefined {
  const [old, fresh] = [only(edit, /^oldstr(ing)?$/), only(edit, /^newstr(ing)?$/)];
  if (text === undefined || !old || fresh === undefined) return undefined;
  const parts = text.split(old);
  const everywhere = Object.entries(edit).some(
    ([key, on]) => /^(replaceall|allowmultiple)$/.test(foldKey(key)) && on === true,
  );
  // Some clients expand `$&` and its kin in the new text.
  if (/\$[$&`']/.test(fresh)) return undefined;
  return parts.length === 2 || (parts.length > 2 && everywhere) ? parts.join(fresh) : undefined;
}

/** With two spellings of a field, there is no telling which the client reads. */
function only(fields: Fields, name: RegExp): string | undefined {
  const [first, second] = Object.entries(fields).filter(([key]) => name.test(foldKey(key)));
  return typeof first?.[1] === "string" && !second ? first[1] : undefined;
}
