import { invalidInput } from "../../base/failure.ts";
import { asFields } from "../../base/fields.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, type Planned, planned, withoutEffect } from "../../pipeline/operation.ts";
import { dryRun, object, revision, target, text } from "../../pipeline/parameters.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import { checkRename, checkRevision, validateWrite } from "./checks.ts";
import { type WriteResult, writeResult } from "./views.ts";

const NOT_EDITABLE = ["id", "type", "filePath", "filename"];

export const editElement = operation({
  name: "edit_element",
  endpoint: "update",
  safety: { permission: "each", writes: true, localOnly: false, equivalents: [] },
  category: "Element Lifecycle",
  description: "Change some of an element's keys and leave the rest of its file as it is.",
  params: {
    ...target,
    input: object.describe(
      "Keys to change, such as description, instructions, content, tags. Maps merge, lists are replaced, null removes. An ensemble's elements merge by name; _remove: true drops one",
    ),
    revision,
    dry_run: dryRun,
  },
  example: { element_name: "debug-detective", element_type: "persona", input: { description: "Finds root causes" } },
  async handle(params, call) {
    const stored = call.find(params);
    checkRevision(stored.bytes, params.revision);
    const { metadata, element_name: name, ...flat } = params.input;
    const given = Object.entries({ ...(name !== undefined && { name }), ...flat, ...asFields(metadata) });
    const patch = Object.fromEntries(given.filter(([key]) => !NOT_EDITABLE.includes(key)));
    if (Object.keys(patch).length === 0)
      throw invalidInput(
        '"input" holds nothing that can be changed.',
        'Example: {"input":{"description":"Finds root causes"}}',
      );
    const editor = await import("../../elements/edit.ts");
    const ignored = given.map(([key]) => key).filter((key) => NOT_EDITABLE.includes(key));
    return replaceFile(call, stored, editor.editElement(stored, patch), "Edit", params.dry_run, ignored);
  },
});

export const upgradeElement = operation({
  name: "upgrade_element",
  endpoint: "update",
  safety: { permission: "each", writes: true, localOnly: false, equivalents: ["edit_element"] },
  category: "Element Lifecycle",
  description: "Rewrite a v1 file as v2, with its instructions in the front matter. Troupe reads both alike.",
  params: { ...target, dry_run: dryRun, instructions_override: text.optional(), content_override: text.optional() },
  example: { element_name: "debug-detective", element_type: "persona", dry_run: true },
  async handle(params, call) {
    const stored = call.find(params);
    const editor = await import("../../elements/edit.ts");
    const bytes = editor.upgradeElement(stored, params.instructions_override, params.content_override);
    return replaceFile(call, stored, bytes, "Upgrade", params.dry_run);
  },
});

async function replaceFile(
  call: Call,
  stored: Stored,
  bytes: Buffer,
  verb: string,
  dry = false,
  ignored: string[] = [],
): Promise<Planned<WriteResult & { changed: boolean; dry_run?: boolean; diff?: string; ignored?: string[] }>> {
  const { path, element: old } = stored;
  const { element, warnings } = validateWrite(call, old.type, path, bytes, stored);
  checkRename(call, path, element, old.name);
  const change = { path, before: stored.bytes, after: bytes };
  const changed = !bytes.equals(stored.bytes);
  const summary = `${verb} the ${old.type} "${old.name}"`;
  if (dry) {
    const diff = (await import("../../pipeline/preview.ts")).unifiedDiff(change);
    const result = { ...writeResult(stored, warnings), dry_run: true, changed, diff };
    return withoutEffect(summary, result, { kind: "shows", elements: [old] });
  }
  return planned({
    summary,
    files: changed ? [change] : [],
    finish: () => ({
      ...writeResult({ element, path, bytes }, warnings),
      changed,
      ...(ignored.length > 0 && { ignored }),
    }),
  });
}
