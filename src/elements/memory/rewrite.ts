import { asList, type Fields, isFields, merge, pick } from "../../base/fields.ts";
import type { Source } from "../edit.ts";
import { parseDocument, syntaxOf } from "../format/document.ts";
import { rewriteDocument } from "../format/rewrite.ts";
import { BODY_ENTRY_ID, readEntry } from "./entry.ts";

interface EntryChanges {
  add?: Fields;
  /** By id: keys to merge into the entry, or `null` to remove it. */
  patches?: Map<string, Fields | null>;
}

/** The file with entries added, corrected or removed, and the others as they were written. */
export function rewriteEntries(
  { path, bytes }: Pick<Source, "path" | "bytes">,
  { add, patches = new Map() }: EntryChanges,
): Buffer {
  const syntax = syntaxOf(path);
  const document = parseDocument(bytes, syntax);
  const kept = asList(pick(document.data, "entries")).flatMap((stored) => {
    const { id, by } = readEntry(stored);
    const patch = patches.get(id);
    if (patch === undefined) return [stored];
    return patch
      ? [
          merge(
            isFields(stored) && pick(stored, "content") !== undefined ? stored : { content: readEntry(stored).content },
            { id, ...(by && { by }), ...patch },
          ),
        ]
      : [];
  });
  const bodyPatch = patches.get(BODY_ENTRY_ID);
  // A body cannot hold tags or levels, so a corrected one becomes an ordinary entry.
  const fromBody =
    bodyPatch && document.layout.body.trim() ? [merge({ content: document.layout.body.trim() }, bodyPatch)] : [];
  const entries = [...kept, ...fromBody, ...(add ? [add] : [])];
  return rewriteDocument(document, syntax, merge(document.data, { entries }), bodyPatch === undefined ? undefined : "");
}
