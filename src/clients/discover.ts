import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { Failure, Unreadable } from "../base/failure.ts";
import { asFields, type Fields, pick } from "../base/fields.ts";
import { LIMITS } from "../base/limits.ts";
import { type ElementType, parseType } from "../elements/element.ts";
import { parseDocument, syntaxOf } from "../elements/format/document.ts";
import { readIfPresent, statIfPresent } from "../storage/files.ts";
import { IMPORTS } from "./all.ts";

export interface Found {
  file: string;
  type: ElementType;
}

const MAX_FOLDERS = 20_000;
const SEARCH_DEPTH = 10;
const SKIPPED_FOLDERS = /^(\.git|node_modules|\.troupe|\.backups|\.state|\.obsidian|backups|__MACOSX)$/;
const USUAL_DOCS = "readme|license|licence|changelog|contributing|code_of_conduct|security|third_party_notices";
const INSTRUCTIONS = IMPORTS.flatMap(({ instructions }) => instructions ?? []).join("|");
const REPOSITORY_DOCS = new RegExp(`^(${USUAL_DOCS}|${INSTRUCTIONS})\\.(md|markdown)$`, "i");
/** Folders whose Markdown files have front matter too, but are something else. */
const OTHER_THINGS = /^(commands|rules|instructions|prompts|workflows|docs|issue_template)$/i;

/**
 * The elements in a file or folder that is not laid out as a portfolio need be. A file's type comes from
 * its name, the nearest folder named after a type, or its keys; `fallback` settles it where none tells.
 */
export function discover(path: string, fallback?: ElementType): Found[] {
  const stats = statIfPresent(path);
  if (!stats) throw new Failure("NOT_FOUND", `There is no file or folder at ${path}.`, "Check the path.");
  if (stats.isFile())
    return [{ file: path, type: fallback ?? typeOf(path, typeAbove(dirname(path), 3), true) ?? "persona" }];
  const found: Found[] = [];
  let folders = 0;
  const visit = (folder: string, inherited: ElementType | undefined, depth: number): void => {
    if (++folders > MAX_FOLDERS)
      throw new Failure(
        "TOO_LARGE",
        `${path} holds over ${MAX_FOLDERS} folders.`,
        "Name the subfolder that has the elements.",
      );
    const entries = readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
    const skill = entries.find((entry) => entry.isFile() && entry.name.toLowerCase() === "skill.md");
    for (const entry of skill ? [skill] : entries) {
      const inner = join(folder, entry.name);
      const named = folderType(entry.name);
      if (
        entry.isDirectory() &&
        depth < SEARCH_DEPTH &&
        !SKIPPED_FOLDERS.test(entry.name) &&
        (inherited || !OTHER_THINGS.test(entry.name))
      ) {
        visit(inner, named ?? inherited, depth + 1);
      }
      if (
        !entry.isFile() ||
        entry.name.startsWith(".") ||
        (REPOSITORY_DOCS.test(entry.name) && !pick(keysOf(inner), "description"))
      )
        continue;
      const type = typeOf(inner, inherited ?? fallback, false);
      if (type) found.push({ file: inner, type });
    }
  };
  visit(path, typeAbove(path, 2), 0);
  return found;
}

function folderType(name: string): ElementType | undefined {
  if (/^(subagents|chatmodes)$/i.test(name)) return "agent";
  return /s$/i.test(name) ? parseType(name) : undefined;
}

function typeAbove(folder: string, levels: number): ElementType | undefined {
  return folderType(basename(folder)) ?? (levels > 1 ? typeAbove(dirname(folder), levels - 1) : undefined);
}

function typeOf(file: string, inherited: ElementType | undefined, named: boolean): ElementType | undefined {
  const name = basename(file).toLowerCase();
  if (name === "skill.md") return "skill";
  if (/\.(agent|chatmode)\.md$/.test(name)) return "agent";
  if (/\.ya?ml$/.test(name))
    return inherited === "memory" || named || pick(keysOf(file), "entries") !== undefined ? "memory" : undefined;
  if (!/\.(md|markdown)$/.test(name) || /\.(prompt|instructions)\.md$/.test(name)) return undefined;
  if (inherited) return inherited;
  const keys = keysOf(file);
  const has = (key: string): boolean => pick(keys, key) !== undefined;
  const declared = parseType(pick(keys, "type"));
  if (declared) return declared;
  if (has("elements")) return "ensemble";
  if (has("variables") || has("output_format")) return "template";
  if (["tools", "model", "goal", "color"].some(has) && has("description")) return "agent";
  if (["triggers", "gatekeeper", "instructions", "unique_id"].some(has)) return "persona";
  // A name and a description alone are all that a subagent needs.
  return (has("name") && has("description")) || has("broken") ? "agent" : undefined;
}

function keysOf(file: string): Fields {
  const bytes = (statIfPresent(file)?.size ?? 0) <= LIMITS.memoryBytes ? readIfPresent(file) : undefined;
  try {
    return asFields(bytes && parseDocument(bytes, syntaxOf(file)).data);
  } catch (error) {
    if (error instanceof Unreadable) return { broken: true };
    throw error;
  }
}
