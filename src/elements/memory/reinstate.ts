import { asList, merge, pick } from "../../base/fields.ts";
import type { Source } from "../edit.ts";
import { parseDocument, syntaxOf } from "../format/document.ts";
import { rewriteDocument } from "../format/rewrite.ts";
import { BODY_ENTRY_ID, readEntry } from "./entry.ts";
import { rewriteEntries } from "./rewrite.ts";

/** The file with the entries `ids` of an earlier version back in their places, and all else as it is now. */
export function reinstateEntries(
  { path, bytes }: Pick<Source, "path" | "bytes">,
  earlier: Buffer,
  ids: string[],
): Buffer {
  // If nothing else has changed, the earlier bytes also bring back those entries' comments.
  const patches = new Map(ids.map((id) => [id, null]));
  if (rewriteEntries({ path, bytes: earlier }, { patches }).equals(bytes)) return earlier;

  const syntax = syntaxOf(path);
  const [now, then] = [parseDocument(bytes, syntax), parseDocument(earlier, syntax)];
  const entries = asList(pick(now.data, "entries"));
  const positions = new Map(entries.map((stored, at) => [readEntry(stored).id, at]));
  // Each goes after the nearest entry that preceded it and is still there.
  const groups = [[], ...entries.map((stored) => [stored])];
  let anchor = -1;
  for (const stored of asList(pick(then.data, "entries"))) {
    const { id } = readEntry(stored);
    anchor = positions.get(id) ?? anchor;
    if (patches.has(id) && !positions.has(id)) groups[anchor + 1]?.push(stored);
  }

  const [body, lostBody] = [now.layout.body.trim(), patches.has(BODY_ENTRY_ID) ? then.layout.body.trim() : ""];
  // A body that was written since stays, and the old one becomes an ordinary entry.
  const displaced = body && lostBody && body !== lostBody ? [{ content: lostBody }] : [];
  const all = [...groups.flat(), ...displaced.filter((one) => !positions.has(readEntry(one).id))];
  const data = all.length > entries.length ? merge(now.data, { entries: all }) : now.data;
  return rewriteDocument(now, syntax, data, lostBody && !body ? lostBody : undefined);
}
