import { invalidInput, notFound } from "../../base/failure.ts";
import { didYouMean } from "../../base/names.ts";
import type { ElementType } from "../../elements/element.ts";
import { isSkillFolder, readElement, stemOf } from "../../elements/read.ts";
import { ambiguous, type Call } from "../../pipeline/call.ts";
import { operation, planned, withoutEffect } from "../../pipeline/operation.ts";
import { dryRun, elementName, paging, target, text } from "../../pipeline/parameters.ts";
import { pageOf } from "../../pipeline/results.ts";
import { bestMatches, nameOf } from "../../portfolio/catalog.ts";
import { folderOf } from "../../portfolio/folders.ts";
import type { Backup } from "../../portfolio/history.ts";
import { isElementName } from "../../portfolio/scan.ts";
import type { FileChange } from "../../portfolio/writer.ts";
import { readIfPresent } from "../../storage/files.ts";
import { alreadyExists, revisionOf, withSameName } from "./checks.ts";

type Version = Backup & { type: ElementType };

export const listBackups = operation({
  name: "list_backups",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "Element Lifecycle",
  description: "List earlier versions, newest first: of one element, or of everything, deleted elements included.",
  params: { ...target, element_name: elementName.optional(), ...paging },
  example: { element_type: "persona" },
  handle(params, call) {
    const all = elementVersions(call, call.types(params.element_type));
    const page = pageOf(params.element_name ? versionsOf(call, all, params.element_name) : all, params);
    const items = page.items.map((version) => ({
      backup_id: version.id,
      element_name: nameIn(call, version),
      element_type: version.type,
      path: version.path,
      saved_at: version.savedAt,
      reason: version.reason,
    }));
    return { ...page, items };
  },
});

export const restoreElement = operation({
  name: "restore_element",
  endpoint: "update",
  safety: { permission: "each", writes: true, localOnly: false, equivalents: [] },
  category: "Element Lifecycle",
  description: "Bring back an earlier version, or a deleted element. What it replaces is kept too.",
  params: {
    ...target,
    element_name: elementName.optional(),
    backup_id: text.optional().describe("From list_backups; the newest by default"),
    dry_run: dryRun,
  },
  example: { element_name: "debug-detective", element_type: "persona" },
  async handle({ element_name: wanted, element_type, backup_id, dry_run }, call) {
    if (!wanted && !backup_id)
      throw invalidInput("restore_element needs element_name or backup_id.", "list_backups shows both.");
    const all = elementVersions(call, call.types(element_type));
    const version = (wanted ? versionsOf(call, all, wanted) : all).find(({ id }) => !backup_id || id === backup_id);
    if (!version) {
      const stems = all.map(({ path }) => stemOf(path));
      const near = wanted && !backup_id ? didYouMean(wanted, stems) : "";
      throw notFound(
        `There is no earlier version "${backup_id ?? wanted}".`,
        `${near}list_backups shows what is kept.`,
      );
    }
    const { type, path } = version;
    const renamed = await underPresentName(call, version, all);
    const name = renamed?.name ?? nameIn(call, version);
    const namesake = withSameName(call, type, name).find((other) => other.path !== path);
    if (namesake && version.reason !== "dollhouse") throw alreadyExists(namesake, "Rename or delete that one first.");
    // Dollhouse's backups do not record a memory's date folder.
    const destination = namesake?.path ?? path;
    const files = changesToRestore(call, version, destination).map((file) =>
      renamed && file.path === path ? { ...file, after: renamed.bytes } : file,
    );
    const result = { element_name: name, element_type: type, path: destination, restored_from: version.savedAt };
    const summary = `Restore the ${type} "${name}" as it was until ${version.savedAt}`;
    if (!dry_run)
      return planned({
        summary,
        files,
        finish: () => ({ ...result, revision: revisionOf(files.at(-1)?.after ?? Buffer.alloc(0)) }),
      });
    const { unifiedDiff } = await import("../../pipeline/preview.ts");
    // An entry that was marked sensitive since is sensitive in the old version too.
    const since = all.filter((other) => other.path === path && other.savedAt >= version.savedAt);
    const shows = [files.at(-1)?.before, ...since.map((other) => call.portfolio.history.read(other)?.bytes)].flatMap(
      (bytes) => (bytes && readElement(type, path, bytes).element) ?? [],
    );
    const diff = files.map(unifiedDiff).join("\n");
    return withoutEffect(summary, { ...result, dry_run, diff }, { kind: "shows", elements: shows });
  },
});

/** Versions of elements' own files, without those of the files bundled with a skill. */
function elementVersions({ portfolio: { history, folders, catalog } }: Call, types: ElementType[]): Version[] {
  const all = history.all();
  const skills = new Set(
    [...all, ...catalog.paths()].filter(({ path }) => isSkillFolder(path)).map(({ path }) => `${folderOf(path)}/`),
  );
  return all.flatMap((backup) => {
    const { path } = backup;
    const type = folders.typeOf(path);
    const bundled = type === "skill" && !isSkillFolder(path) && [...skills].some((folder) => path.startsWith(folder));
    return type && types.includes(type) && !bundled && isElementName(type, path) ? [{ ...backup, type }] : [];
  });
}

function versionsOf(call: Call, all: Version[], name: string): Version[] {
  const existing = call.portfolio.catalog
    .match(name)
    .filter(({ path }) => all.some((version) => version.path === path));
  const newest = [...new Map(all.toReversed().map((version) => [version.path, version])).values()];
  const named = (version: Version): Version & { name: string } => ({ ...version, name: nameIn(call, version) });
  const matches = existing.length ? existing : bestMatches(name, newest.map(named));
  if (existing.length > 1 || new Set(matches.map(({ type }) => type)).size > 1) throw ambiguous(name, matches);
  return all.filter((version) => matches.some(({ path }) => path === version.path));
}

function nameIn(call: Call, version: Version): string {
  const bytes = call.portfolio.history.read(version)?.bytes;
  return nameOf(version.path, bytes && readElement(version.type, version.path, bytes).element);
}

/** A version from before a rename, with the name by which other elements now know it. */
async function underPresentName(
  { portfolio }: Call,
  version: Version,
  all: Version[],
): Promise<{ name: string; bytes: Buffer } | undefined> {
  const { type, path, savedAt } = version;
  if (!all.some((one) => one.path === path && one.reason === "rename" && one.savedAt >= savedAt)) return undefined;
  const present = portfolio.load(version);
  const old = portfolio.history.read(version)?.bytes;
  const element = old && readElement(type, path, old).element;
  if (!present?.element || !old || !element || element.name === present.element.name) return undefined;
  const { name } = present.element;
  const bytes = (await import("../../elements/edit.ts")).editElement({ path, bytes: old, element }, { name });
  if (version.reason === "rename" && bytes.equals(present.bytes))
    throw invalidInput(
      `That version differs only in its name, "${element.name}".`,
      "rename_element changes the name back. list_backups shows the versions before it.",
    );
  return { name, bytes };
}

function changesToRestore({ portfolio: { history, folders } }: Call, version: Version, path: string): FileChange[] {
  const together = (other: Backup): boolean =>
    other.savedAt === version.savedAt && other.path !== path && other.path.startsWith(`${folderOf(path)}/`);
  const bundled = isSkillFolder(path) ? history.all().filter(together) : [];
  return [...bundled, { ...version, path }].flatMap((backup) => {
    const kept = history.read(backup);
    if (!kept) return [];
    const before = readIfPresent(folders.file(backup.path));
    return { path: backup.path, before, after: kept.bytes, mode: kept.mode, copied: true };
  });
}
