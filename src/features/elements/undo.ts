import { conflicting, notFound } from "../../base/failure.ts";
import { readElement } from "../../elements/read.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, planned, planOf } from "../../pipeline/operation.ts";
import { text, texts } from "../../pipeline/parameters.ts";
import { restoreElement } from "./backups.ts";
import { validateWrite } from "./checks.ts";

export const undoRemoval = operation({
  name: "undo_removal",
  endpoint: "update",
  safety: { permission: "each", writes: true, localOnly: false, equivalents: ["restore_element"] },
  forPeople: true,
  category: "Management Console",
  description: "Bring back a deleted element or forgotten entries, and keep every change that was made since.",
  params: {
    backup_id: text.describe("From the result of the call that removed it"),
    ids: texts.min(1).optional().describe("The forgotten entries' ids; leave out for a deleted element"),
  },
  example: { backup_id: "0a1b2c3d4e" },
  handle: ({ backup_id, ids }, call) => (ids ? bringBackEntries(call, backup_id, ids) : undelete(call, backup_id)),
});

async function undelete(call: Call, backup_id: string) {
  const outcome = await restoreElement.handle({ backup_id }, call, undefined);
  const files = planOf(outcome)?.files ?? [];
  const taken = files.find(({ before, after }) => before && !after?.equals(before));
  if (taken)
    throw conflicting(
      `There is a newer ${taken.path}, which undoing would replace.`,
      "Nothing was changed. The deleted version is in that element's history.",
    );
  return outcome;
}

async function bringBackEntries(call: Call, backup_id: string, ids: string[]) {
  const { history, folders } = call.portfolio;
  const version = history.all().find(({ id, path }) => id === backup_id && folders.typeOf(path) === "memory");
  const earlier = version && history.read(version);
  if (!earlier) throw notFound(`No memory has an earlier version "${backup_id}".`, "list_backups shows what is kept.");
  const { path } = version;
  const stored = call.find({ element_name: path, element_type: "memory" });
  const held = readElement("memory", path, earlier.bytes).element?.entries ?? [];
  const unknown = ids.find((id) => !held.some((entry) => entry.id === id));
  if (unknown !== undefined)
    throw notFound(`That version has no entry "${unknown}".`, "Give the ids that were forgotten.");
  const { reinstateEntries } = await import("../../elements/memory/reinstate.ts");
  const after = reinstateEntries(stored, earlier.bytes, ids);
  const { element } = validateWrite(call, "memory", path, after, stored);
  return planned({
    summary: `Bring back forgotten entries of the memory "${element.name}"`,
    files: after.equals(stored.bytes) ? [] : [{ path, before: stored.bytes, after }],
    finish: () => ({ element_name: element.name, restored: element.entries.length - stored.element.entries.length }),
  });
}
