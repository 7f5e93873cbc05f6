import { elapsedMs } from "../base/clock.ts";
import { reportProgress } from "../base/progress.ts";
import type { ElementType } from "../elements/element.ts";
import { isSkillFolder, stemOf } from "../elements/read.ts";
import { CacheDatabase } from "../storage/cache-database.ts";
import { stampOf, statIfPresent } from "../storage/files.ts";
import type { Sqlite } from "../storage/sqlite.ts";
import type { Located, Problem } from "./catalog.ts";
import { ENTRY_SCHEMA, removeEntries } from "./entry-index.ts";
import type { Folders } from "./folders.ts";
import { type Depth, type IndexedFile, type IndexRecord, recordOf } from "./index-record.ts";
import { MANY_FILES, ReadAhead } from "./read-ahead.ts";
import type { ElementReader } from "./reader.ts";
import { addText, type IndexedText, removeText, TEXT_SCHEMA } from "./text-index.ts";
import { Watcher } from "./watcher.ts";

export type { Depth };

export interface IndexerOptions {
  /** The script of the thread that helps with a large portfolio. */
  workerFile?: string | undefined;
  /** Set by a process that ends too soon to gain from watching folders. */
  unwatched?: boolean | undefined;
}

/** Work on the index, which pauses after each transaction. */
type Steps = Generator<void, void>;

interface TextWork {
  id: number;
  replaces: boolean;
  text: IndexedText | undefined;
}

const SCHEMA = `
  CREATE TABLE files (
    id INTEGER PRIMARY KEY, path TEXT NOT NULL UNIQUE, stamp TEXT NOT NULL, type TEXT NOT NULL, name TEXT NOT NULL,
    name_key TEXT NOT NULL, slug TEXT NOT NULL, stem TEXT NOT NULL, text_stale INTEGER NOT NULL, problem TEXT, summary TEXT,
    entries_stale INTEGER NOT NULL DEFAULT 1
  );
  CREATE INDEX files_by_name ON files (name_key);
  CREATE INDEX files_by_slug ON files (slug);
  CREATE INDEX files_by_stem ON files (stem);
  CREATE INDEX files_memories ON files (id) WHERE type = 'memory';
  CREATE INDEX files_stale ON files (text_stale) WHERE text_stale;
  CREATE INDEX files_broken ON files (path) WHERE problem IS NOT NULL`;

const FILES_PER_TRANSACTION = 500;
const MIN_SWEEP_GAP_MS = 400;
const QUICK_SWEEP_MS = 5;
/** Periodic scans of a large portfolio take at most 1/N of the time. */
const SWEEP_SHARE = 100;

/**
 * Keeps the index in sync with the disk. Watches report changes; a periodic stat of every file
 * catches what they cannot see, such as another machine's write to a shared volume.
 */
export class Indexer {
  /** How many files this process has read into the index. */
  indexed = 0;
  readonly database: CacheDatabase;
  private readonly watcher = new Watcher((path) => this.invalidate(path));
  private readonly listeners = new Set<(path?: string) => void>();
  private readonly dirty = new Set<string>();
  private blocked = new Map<string, string>();
  private folderPaths = new Set<string | undefined>();
  private sweptGeneration = 0;
  private textMayBeStale = true;
  private inSnapshot = false;
  private sweptAt = 0;
  private sweepMs = 0;
  private warming: { database: Sqlite; steps: Steps } | undefined;

  constructor(
    private readonly folders: Folders,
    private readonly reader: ElementReader,
    private readonly options: IndexerOptions,
    indexFile: () => string,
  ) {
    this.database = new CacheDatabase(indexFile, `${SCHEMA}; ${ENTRY_SCHEMA}; ${TEXT_SCHEMA}`);
  }

  use<T>(depth: Depth, work: (database: Sqlite) => T): T {
    return this.database.use((database) => {
      if (this.inSnapshot) return work(database);
      while (this.advance(database));
      if (!this.isCurrent(depth)) for (const _step of this.refresh(database, depth));
      return work(database);
    });
  }

  /** Every use within `work` sees one state of the index, and shares one check and one lock. It must only read. */
  snapshot<T>(work: () => T): T {
    return this.use("text", (database) => {
      this.inSnapshot = true;
      try {
        return database.transaction(work, "DEFERRED");
      } finally {
        this.inSnapshot = false;
      }
    });
  }

  /** Whether a first search would have to wait long enough to notice. */
  isWorthWarming(): boolean {
    return this.textMayBeStale && this.folders.scan().paths.length >= MANY_FILES;
  }

  /** Indexes the text before it is needed, and lets other work run meanwhile. A call that needs the index finishes the job. */
  async warmUp(): Promise<void> {
    if (this.warming) return;
    this.warming = this.database.use((database) => ({ database, steps: this.refresh(database, "text") }));
    while (this.warming && this.database.use((database) => this.advance(database)))
      await new Promise((resolve) => setImmediate(resolve));
  }

  /** Marks one path, or everything, as stale. */
  invalidate(path?: string): void {
    if (path === undefined) this.sweptGeneration = 0;
    else this.dirty.add(path);
    this.announce(path);
  }

  /** Tells the listeners of a change that leaves this index as it is. */
  announce(path?: string): void {
    for (const listener of this.listeners) listener(path);
  }

  /** Folders are watched only from their first scan, which start-up does not wait for. */
  startWatching(): void {
    this.use("names", () => {});
  }

  /** Forces a full scan on the next use, without notifying listeners. */
  recheck(): void {
    this.sweptGeneration = 0;
  }

  /** `listener` runs when something may have changed. */
  subscribe(listener: (path?: string) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Whether any change listener is registered. */
  get isFollowed(): boolean {
    return this.listeners.size > 0;
  }

  /** A conflict copy is not indexed, but its path still opens it, so that it can be compared and deleted. */
  copyAt(path: string): Located[] {
    const type = this.blocked.has(path) ? this.folders.typeOf(path) : undefined;
    return type && statIfPresent(this.folders.file(path))?.isFile() ? [{ type, path, name: stemOf(path) }] : [];
  }

  blockedFolders(types: readonly ElementType[]): Problem[] {
    const wanted = [...this.blocked].filter(([path]) => types.some((type) => type === this.folders.typeOf(path)));
    return wanted.map(([path, message]) => ({ path, line: 1, message }));
  }

  close(): void {
    this.warming?.steps.return();
    this.warming = undefined;
    this.watcher.close();
    this.database.close();
  }

  /** Takes one step of what `warmUp` began, and says whether any are left. */
  private advance(database: Sqlite): boolean {
    const { warming } = this;
    this.warming = undefined;
    if (warming?.database !== database) warming?.steps.return();
    else if (!warming.steps.next().done) this.warming = warming;
    return this.warming !== undefined;
  }

  private isCurrent(depth: Depth): boolean {
    return this.dirty.size === 0 && !this.sweepIsDue() && (depth === "names" || !this.textMayBeStale);
  }

  private *refresh(database: Sqlite, depth: Depth): Steps {
    const dirty = [...this.dirty];
    this.dirty.clear();
    try {
      const isKnown = (path: string): boolean => idOf(database, path) !== undefined;
      const files = dirty.filter((path) => isKnown(path) || this.isPlainNewFile(path));
      const reshaped = dirty.some((path) => !files.includes(path) && this.mayReshape(path));
      if (reshaped || this.sweepIsDue()) yield* this.sweep(database, depth);
      if (files.length) yield* this.index(database, depth, files, true);
      this.textMayBeStale ||= dirty.length > 0;
      if (depth === "names" || !this.textMayBeStale) return;
      const stale = database.all<{ path: string }>("SELECT path FROM files WHERE text_stale").map(({ path }) => path);
      yield* this.index(database, depth, stale, false);
      this.textMayBeStale = false;
    } catch (error) {
      this.recheck();
      throw error;
    }
  }

  private isPlainNewFile(path: string): boolean {
    return this.folderPaths.has(path.slice(0, path.lastIndexOf("/"))) && this.folders.isPlainElementFile(path);
  }

  private mayReshape(path: string): boolean {
    return this.folderPaths.has(path) || this.blocked.has(path) || this.folders.couldHoldElements(path);
  }

  private sweepIsDue(): boolean {
    if (this.sweptGeneration !== this.database.generation) return true;
    const quick = !this.watcher.complete || this.sweepMs < QUICK_SWEEP_MS;
    return elapsedMs() - this.sweptAt > Math.max(MIN_SWEEP_GAP_MS, quick ? 0 : this.sweepMs * SWEEP_SHARE);
  }

  private *sweep(database: Sqlite, depth: Depth): Steps {
    const [started, scannedAt] = [elapsedMs(), Date.now()];
    let scan = this.folders.scan();
    if (!this.options.unwatched && this.watcher.follow(scan.folders, scannedAt)) scan = this.folders.scan();
    const stamps: [string, string][] = JSON.parse(
      database.value<string>("SELECT json_group_array(json_array(path, stamp)) FROM files") ?? "[]",
    );
    const known = new Map(stamps);
    const changed = scan.paths.filter((path) => {
      const stamp = known.get(path);
      const stats = known.delete(path) && statIfPresent(this.folders.file(path));
      return !stats || stamp !== stampOf(stats);
    });
    this.sweepMs = elapsedMs() - started;
    if (known.size) database.transaction(() => [...known.keys()].map((path) => this.remove(database, path)));
    this.textMayBeStale = true;
    this.blocked = scan.blocked;
    this.folderPaths = new Set(scan.folders.values());
    // Before the steps, between which a watch may ask for another sweep.
    this.sweptGeneration = this.database.generation;
    yield* this.index(database, depth, changed, false);
    this.sweptAt = elapsedMs();
  }

  private *index(database: Sqlite, depth: Depth, paths: string[], reported: boolean): Steps {
    const files = paths.flatMap((path): IndexedFile[] => {
      const type = this.folders.typeOf(path);
      if (!type) database.transaction(() => this.remove(database, path));
      return type ? [{ type, path, file: this.folders.file(path) }] : [];
    });
    const ahead = ReadAhead.start(this.options.workerFile, files, depth);
    try {
      for (let from = 0; from < files.length; from += FILES_PER_TRANSACTION) {
        reportProgress("Indexing the portfolio", from, files.length);
        database.transaction(() => {
          const texts = files.slice(from, from + FILES_PER_TRANSACTION).flatMap((file, at) => {
            const prepared = (stamp: string): IndexRecord | undefined => ahead?.take(from + at, stamp);
            return this.indexFile(database, depth, file, reported, prepared) ?? [];
          });
          // FTS5 writes out a segment whenever another table is touched, so its work is kept together.
          for (const { id, replaces } of texts) if (replaces) removeText(database, id);
          for (const { id, text } of texts.sort((a, b) => a.id - b.id)) if (text) addText(database, id, text);
        });
        yield;
      }
    } finally {
      ahead?.stop();
    }
  }

  /** A file that was `reported` changed is read even if its stamp says otherwise. */
  private indexFile(
    database: Sqlite,
    depth: Depth,
    { type, path, file }: IndexedFile,
    reported: boolean,
    prepared: (stamp: string) => IndexRecord | undefined,
  ): TextWork | undefined {
    const stats = statIfPresent(file);
    const stamp = stats ? stampOf(stats) : "";
    const [row] = database.all<{ id: number; stamp: string; text_stale: number }>(
      "SELECT id, stamp, text_stale FROM files WHERE path = ?",
      path,
    );
    let record = prepared(stamp);
    const current = stats && row?.stamp === stamp && (depth === "names" || !row.text_stale);
    if (current && !(reported && Date.now() - stats.ctimeMs < MIN_SWEEP_GAP_MS && depth === "names")) return;
    const loaded = record ? undefined : this.reader.load(type, file, false);
    if (stats && loaded) record = recordOf(path, loaded, stats, depth);
    if (!record) {
      this.remove(database, path);
      if (isSkillFolder(path)) this.recheck();
      return;
    }
    const id = database.run(
      `INSERT OR REPLACE INTO files (id, path, stamp, type, text_stale, name, name_key, slug, stem, problem, summary)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      row?.id ?? null,
      path,
      stamp,
      type,
      depth === "names" ? 1 : 0,
      ...record.columns,
    );
    this.indexed++;
    return depth === "names" ? undefined : { id, replaces: row !== undefined, text: record.text };
  }

  private remove(database: Sqlite, path: string): void {
    const id = idOf(database, path);
    if (id === undefined) return;
    removeText(database, id);
    removeEntries(database, id);
    database.run("DELETE FROM files WHERE id = ?", id);
  }
}

function idOf(database: Sqlite, path: string): number | undefined {
  return database.value<number>("SELECT id FROM files WHERE path = ?", path);
}
