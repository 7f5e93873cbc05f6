import { isDeepStrictEqual } from "node:util";
import { invalidInput } from "../../base/failure.ts";
import type { Source } from "../../elements/edit.ts";
import { holdsSensitive } from "../../elements/memory/memory.ts";
import type { Replacement } from "../../elements/replace.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, type Planned, planned, withoutEffect } from "../../pipeline/operation.ts";
import { dryRun, revision, target, text } from "../../pipeline/parameters.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import { checkRename, checkRevision, validateWrite } from "./checks.ts";
import { changeParams, type EditRequest, readEditRequest } from "./edit-request.ts";
import { strandedReferences } from "./move.ts";
import { filesInWords, planSkillFiles } from "./skill-files.ts";
import { type WriteResult, writeResult } from "./views.ts";

export const editElement = operation({
  name: "edit_element",
  endpoint: "update",
  safety: { permission: "each", writes: true, localOnly: false, equivalents: [] },
  category: "Element Lifecycle",
  description: "Change some of an element's keys, a passage of its text, or a skill's files. The rest stays as it is.",
  params: { ...target, ...changeParams, revision, dry_run: dryRun },
  rest: "metadata",
  example: { element_name: "debug-detective", element_type: "persona", input: { description: "Finds root causes" } },
  async handle(params, call) {
    const stored = call.find(params);
    checkRevision(stored.bytes, params.revision);
    const { patch, replace, ...more } = readEditRequest(stored.element.type, params);
    const source = replace.length ? await withReplacements(call, stored, replace) : stored;
    const editor = await import("../../elements/edit.ts");
    const bytes = Object.keys(patch).length ? editor.editElement(source, patch) : source.bytes;
    return replaceFile(call, stored, bytes, "Edit", params.dry_run, more);
  },
});

async function withReplacements(call: Call, stored: Stored, replacements: Replacement[]): Promise<Source> {
  const { element } = stored;
  // Whether a passage matches tells what the file holds.
  call.refuseIfDenied([element.type], call.services.registry.get("get_element"));
  const { replaceInElement } = await import("../../elements/replace.ts");
  const source = holdsSensitive(element) ? undefined : replaceInElement(stored, replacements);
  if (source && isDeepStrictEqual(source.element.entries, element.entries)) return source;
  throw invalidInput(
    '"replace" does not change a memory\'s entries, or look into one that has sensitive entries.',
    "Use update_entry for an entry, and give any other key whole.",
  );
}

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
  { ignored = [], files = new Map() }: Partial<Pick<EditRequest, "ignored" | "files">> = {},
): Promise<Planned<WriteResult & { changed: boolean; dry_run?: boolean; diff?: string; ignored?: string[] }>> {
  const { path: oldPath, bytes: before, element: old } = stored;
  const located = { type: old.type, name: old.name, path: oldPath };
  const { element, warnings } = validateWrite(call, old.type, oldPath, bytes, stored);
  checkRename(call, oldPath, element, old.name);
  const change = { path: oldPath, before, after: bytes };
  const { path, ...plan } = files.size
    ? await planSkillFiles(call, located, { ...change, name: element.name }, files)
    : { path: oldPath, files: bytes.equals(before) ? [] : [change] };
  if (path === oldPath) warnings.push(...strandedReferences(call, located, element.name));
  const changed = plan.files.length > 0;
  const summary = `${verb} the ${old.type} "${old.name}"${filesInWords(files)}`;
  if (dry) {
    const { unifiedDiff } = await import("../../pipeline/preview.ts");
    // The other files are only named, since other rules say who may read them.
    const others = plan.files.slice(1).map((file) => `${file.after ? "Writes" : "Removes"} ${file.path}`);
    const diff = [unifiedDiff(change), ...others].join("\n");
    const result = { ...writeResult(stored, warnings), dry_run: true, changed, diff };
    return withoutEffect(summary, result, { kind: "shows", elements: [old] });
  }
  return planned({
    summary,
    ...plan,
    finish: () => ({
      ...writeResult({ element, path, bytes }, warnings),
      changed,
      ...(ignored.length > 0 && { ignored }),
    }),
  });
}
