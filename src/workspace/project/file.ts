import { readFileSync } from "node:fs";
import { join } from "node:path";
import { denied, type Finding, invalidInput, lineCount, Unreadable } from "../../base/failure.ts";
import { type Fields, isFields } from "../../base/fields.ts";
import { didYouMean } from "../../base/names.ts";
import { decode } from "../../elements/format/encoding.ts";
import { loadYaml } from "../../elements/format/yaml.ts";
import { digest, isInside, linkTarget, realPath, statIfPresent } from "../../storage/files.ts";

export const PROJECT_FILE = "troupe.yaml";
export const LOCK_FILE = "troupe.lock";
export { PROJECT_PORTFOLIO } from "../../portfolio/mounts.ts";

export interface ProjectSource {
  from: string;
  /** All that the source has, if absent. */
  take?: string[];
}

/** What `troupe.yaml` says. With problems, it is the part that could be read. */
export interface ProjectFile {
  sources: ProjectSource[];
  active: string[];
  clients: string[];
  problems: Finding[];
}

const KEYS = ["sources", "active", "clients"];
const SOURCE_KEYS = ["from", "take"];
const MAX_BYTES = 8 * 1024 * 1024;

export function parseProjectFile(bytes: Buffer): ProjectFile {
  try {
    const { text } = decode(bytes);
    const marker = /^(<{7}|>{7}) /m.exec(text);
    if (marker) throw new Unreadable("A merge conflict is still open here. Resolve it", lineAt(text, marker.index));
    return new ProjectFileParser(text).file(loadYaml(text, true));
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    return { sources: [], active: [], clients: [], problems: [{ line: error.line, message: error.message }] };
  }
}

/** The line of the first of these words that follows the one before, comments aside. */
export function lineOf(text: string, ...words: string[]): number {
  const bare = text.replace(/(?<=^|\s)#.*/g, (comment) => " ".repeat(comment.length));
  return lineAt(
    text,
    words.reduce((from, word) => Math.max(from, indexOfWord(bare, word, from)), 0),
  );
}

/** A file of the project, if it is there. A committed link could lead anywhere, so it is followed only within it. */
export function readInProject(root: string, name: string): Buffer | undefined {
  const file = join(root, name);
  if (!isInside(realPath(root), linkTarget(file)))
    throw denied(`${name} leads outside the project.`, "Replace the link with the file itself.");
  const stats = statIfPresent(file);
  if (stats && (!stats.isFile() || stats.size > MAX_BYTES))
    throw invalidInput(`${name} is not a text file of an ordinary size.`, "Move it away, or restore it from git.");
  return stats && readFileSync(file);
}

/** Where the elements that a lock lists are installed. Projects and branches with the same lock share it. */
export function installFolder(home: string, lock: Buffer): string {
  return installNamed(home, digest(lock.toString().replace(/^\ufeff|\r/g, ""), 32));
}

export function installNamed(home: string, name: string): string {
  return join(home, "installs", name);
}

/** Where it stands by itself, or else where it is part of a longer word. */
function indexOfWord(text: string, word: string, from: number): number {
  const isEdge = (at: number): boolean => /^[\s[\]{},:"']?$/.test(text.charAt(at));
  const first = text.indexOf(word, from);
  for (let at = first; word && at >= 0; at = text.indexOf(word, at + 1))
    if (isEdge(at - 1) && (word.endsWith(":") || isEdge(at + word.length))) return at;
  return first;
}

function lineAt(text: string, offset: number): number {
  return lineCount(text.slice(0, offset)) + 1;
}

/** Checks the file by hand, since the hook reads it too and does without zod. Every scalar is text here. */
class ProjectFileParser {
  private readonly problems: Finding[] = [];

  constructor(private readonly text: string) {}

  file(data: Fields): ProjectFile {
    this.checkKeys(data, KEYS, []);
    return {
      sources: this.list(data.sources, ["sources"]).flatMap((item) => this.source(item) ?? []),
      active: this.names(data.active, ["active"]),
      clients: this.names(data.clients, ["clients"]),
      problems: this.problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0)),
    };
  }

  private source(item: unknown): ProjectSource | undefined {
    const fields = isFields(item) ? item : { from: item };
    const { from, take } = fields;
    if (typeof from !== "string" || !from.trim()) {
      const near = Object.keys(fields).filter((key) => key !== "from");
      return this.report('A source needs "from", as in "- from: acme/kit#v1"', ["sources", ...near.slice(0, 1)]);
    }
    this.checkKeys(fields, SOURCE_KEYS, ["sources", from]);
    if (take === undefined) return { from };
    const names = this.names(take, ["sources", from, "take"]);
    if (names.length) return { from, take: names };
    return this.report('"take" names nothing. Leave it out to take everything', ["sources", from, "take"]);
  }

  private names(value: unknown, near: string[]): string[] {
    const names = this.list(value, near).flatMap((item) =>
      typeof item === "string" && item.trim()
        ? item
        : (this.report(`"${near.at(-1)}" takes a list of names`, [...near, ...keysOf(item)]) ?? []),
    );
    return [...new Set(names)];
  }

  private list(value: unknown, near: string[]): unknown[] {
    if (Array.isArray(value)) return value;
    if (value === undefined || value === null || value === "") return [];
    this.report(`"${near.at(-1)}" takes a list. Put each item on a line that starts with "- "`, near);
    return [value];
  }

  private checkKeys(fields: Fields, known: string[], near: string[]): void {
    for (const key of Object.keys(fields).filter((one) => !known.includes(one)))
      this.report(`"${key}" is not a key here. ${didYouMean(key, known)}The keys are ${known.join(", ")}`, [
        ...near,
        `${key}:`,
      ]);
  }

  private report(message: string, near: string[]): undefined {
    this.problems.push({ line: lineOf(this.text, ...near), message });
  }
}

function keysOf(item: unknown): string[] {
  return isFields(item) ? Object.keys(item).slice(0, 1) : [];
}
