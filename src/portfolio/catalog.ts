import type { Finding } from "../base/failure.ts";
import { groupBy } from "../base/group-by.ts";
import { caseless, slug } from "../base/names.ts";
import type { Element, ElementType } from "../elements/element.ts";
import { stemOf } from "../elements/read.ts";
import { digest } from "../storage/files.ts";
import type { Sqlite } from "../storage/sqlite.ts";
import type { Folders } from "./folders.ts";
import type { Indexer } from "./indexer.ts";
import { canName, foremost } from "./mounts.ts";
import type { Summary } from "./summary.ts";

export interface Located {
  type: ElementType;
  path: string;
  name: string;
}

export interface Problem extends Finding {
  path: string;
}

/** Answers questions about names and summaries from the index, which is brought up to date first. */
export class Catalog {
  constructor(
    private readonly indexer: Indexer,
    private readonly folders: Folders,
  ) {}

  /** The one way a name is resolved. More than one result means the name is ambiguous. `from` is the path of the element that names it. */
  match(name: string, type?: ElementType, from?: string): Located[] {
    const query = (database: Sqlite): Located[] =>
      database.all<Located>(
        `SELECT type, path, name FROM files
         WHERE (path = ?1 OR name_key = ?2 OR slug = ?3 OR stem = ?4) AND (?5 IS NULL OR type = ?5)`,
        name.replaceAll("\\", "/"),
        caseless(name),
        slug(name) || null,
        caseless(stemOf(name)),
        type ?? null,
      );
    const matches = bestMatches(
      name,
      this.indexer.cached(`${type} ${name}`, query).filter(({ path }) => from === undefined || canName(from, path)),
    );
    if (matches.length === 0) return this.indexer.copyAt(name).filter((copy) => !type || copy.type === type);
    return foremost(matches);
  }

  /** Like `match`, but looks at the disk again before it reports a miss. */
  matchSurely(name: string, type?: ElementType): Located[] {
    const matches = this.match(name, type);
    if (matches.length) return matches;
    this.indexer.recheck();
    return this.match(name, type);
  }

  names(types: readonly ElementType[]): string[] {
    return this.column("name", types).map(String);
  }

  summaries(types: readonly ElementType[]): Summary[] {
    return this.column("json(summary)", types) as Summary[];
  }

  counts(): Partial<Record<ElementType, number>> {
    const sql = "SELECT type, count(*) AS count FROM files WHERE summary IS NOT NULL GROUP BY type";
    const rows = this.indexer.use("names", (database) => database.all<{ type: ElementType; count: number }>(sql));
    return Object.fromEntries(rows.map(({ type, count }) => [type, count]));
  }

  /** Differs whenever any element's file does. */
  version(): string {
    return digest(
      this.indexer.use("names", (database) =>
        database.value<string>("SELECT group_concat(path || stamp) FROM files"),
      ) ?? "",
    );
  }

  paths(): Located[] {
    return this.indexer.use("names", (database) =>
      database.all<Located>("SELECT type, path, name FROM files ORDER BY path"),
    );
  }

  /** The paths of elements that a namesake in another portfolio hides. */
  hidden(): string[] {
    const sql = `SELECT type, path, name FROM files WHERE name_key IN (
      SELECT name_key FROM files, json_each(?) prefix WHERE files.path > prefix.value AND files.path < prefix.value || char(1114111))`;
    const prefixes = this.folders.mounts.map(({ prefix }) => prefix);
    const rows = prefixes.length
      ? this.indexer.use("names", (database) => database.all<Located>(sql, JSON.stringify(prefixes)))
      : [];
    return groupBy(rows, ({ type, name }) => `${type}:${caseless(name)}`).flatMap(([, namesakes]) => {
      const shown = foremost(namesakes);
      return namesakes.flatMap((one) => (shown.includes(one) ? [] : one.path));
    });
  }

  unhidden(): Located[] {
    const hidden = new Set(this.hidden());
    return this.paths().filter(({ path }) => !hidden.has(path));
  }

  problems(types: readonly ElementType[]): Problem[] {
    const sql = "SELECT path, type, problem FROM files WHERE problem IS NOT NULL ORDER BY path";
    const rows = this.indexer.cached(sql, (database) => database.all<Located & { problem: string }>(sql));
    return [
      ...rows.filter(({ type }) => types.includes(type)).map(({ path, problem }) => ({ path, ...JSON.parse(problem) })),
      ...this.indexer.blockedFolders(types),
    ];
  }

  /** One JSON text for all rows, which is several times faster than taking them one by one. */
  private column(expression: string, types: readonly ElementType[]): unknown[] {
    const sql = `SELECT json_group_array(${expression}) FROM files
      WHERE summary IS NOT NULL AND type IN (SELECT value FROM json_each(?))`;
    return JSON.parse(
      this.indexer.use("names", (database) => database.value<string>(sql, JSON.stringify(types))) ?? "[]",
    );
  }
}

/** A stronger kind of match hides the weaker ones, so a loose spelling never makes an exact name ambiguous. */
export function bestMatches<T extends Pick<Located, "name" | "path">>(name: string, candidates: T[]): T[] {
  const tiers: ((candidate: T) => boolean)[] = [
    ({ path }) => path === name.replaceAll("\\", "/"),
    (candidate) => candidate.name === name,
    (candidate) => caseless(candidate.name) === caseless(name),
    (candidate) => slug(name) !== "" && !looksLikePath(name) && slug(candidate.name) === slug(name),
    ({ path }) => !/[/\\]/.test(name) && caseless(stemOf(path)) === caseless(stemOf(name)),
  ];
  return tiers.map((tier) => candidates.filter(tier)).find((matches) => matches.length > 0) ?? [];
}

export function nameOf(path: string, element: Element | undefined): string {
  return element?.name ?? stemOf(path);
}

function looksLikePath(name: string): boolean {
  return /^(\.*[/\\])/.test(name);
}
