import { elapsedMs } from "../base/clock.ts";
import { reportProgress } from "../base/progress.ts";
import type { ElementType } from "../elements/element.ts";
import { isSkillFolder, stemOf } from "../elements/read.ts";
import { CacheDatabase } from "../storage/cache-database.ts";
import { statIfPresent } from "../storage/files.ts";
import type { Sqlite } from "../storage/sqlite.ts";
import type { Located, Problem } from "./catalog.ts";
import { ENTRY_SCHEMA } from "./entry-index.ts";
import type { Folders } from "./folders.ts";
import { type Depth, type IndexedFile, type IndexRecord, recordOf } from "./index-record.ts";
import { type Change, FILES_SCHEMA, removeRow, rowsOf, writeRows } from "./index-rows.ts";
import { indexStamp } from "./index-stamp.ts";
import { MANY_FILES, ReadAhead } from "./read-ahead.ts";
import type { ElementReader } from "./reader.ts";
import type { Scan } from "./scan.ts";
import { TEXT_SCHEMA } from "./text-index.ts";
import { Watcher } from "./watcher.ts";

export type { Depth };

export interface IndexerOptions {
  /** The script of the thread that helps with a large portfolio. */
  workerFile?: string | undefined;
  /** Set by a process that ends too soon to gain from watching folders. */
  unwatched?: boolean | undefined;
}

/** Work on the index, which pauses before each transaction. */
type Steps = Generator<void, void>;

/** A scan, with when it began by each clock. */
interface TimedScan {
  scan: Scan;
  started: number;
  startedAt: number;
}

const FILES_PER_TRANSACTION = 1000;
/** A client's first requests come within this, and should not wait behind the index. */
const WARM_UP_MS = 100;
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
  private warmUpTimer: NodeJS.Timeout | undefined;
  private warming: { database: Sqlite; steps: Steps } | undefined;

  constructor(
    private readonly folders: Folders,
    private readonly reader: ElementReader,
    private readonly options: IndexerOptions,
    indexFile: () => string,
  ) {
    this.database = new CacheDatabase(indexFile, `${FILES_SCHEMA}; ${ENTRY_SCHEMA}; ${TEXT_SCHEMA}`);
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

  /**
   * Indexes a large portfolio's text before it is needed, and lets other work run meanwhile. A call that needs the index
   * finishes the job. With no index at all, the second thread is set to work at once.
   */
  async warmUp(): Promise<void> {
    const isFirst = !statIfPresent(this.database.path);
    if (!isFirst) await this.yieldToRequests();
    const timed = this.textMayBeStale && !this.warming && this.scan();
    if (!timed || timed.scan.paths.length < MANY_FILES) return;
    this.warming = this.database.use((database) => ({ database, steps: this.refresh(database, "text", timed) }));
    const advance = (): boolean =>
      this.warming !== undefined && this.database.use((database) => this.advance(database));
    if (advance() && isFirst) await this.yieldToRequests();
    while (advance()) await new Promise((resolve) => setImmediate(resolve));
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
    clearTimeout(this.warmUpTimer);
    this.warming?.steps.return();
    this.warming = undefined;
    this.watcher.close();
    this.database.close();
  }

  private yieldToRequests(): Promise<void> {
    return new Promise((resolve) => {
      this.warmUpTimer = setTimeout(resolve, WARM_UP_MS).unref();
    });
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

  private *refresh(database: Sqlite, depth: Depth, timed?: TimedScan): Steps {
    const dirty = [...this.dirty];
    this.dirty.clear();
    try {
      const known = rowsOf(database, dirty);
      const files = dirty.filter((path) => known.has(path) || this.isPlainNewFile(path));
      const reshaped = dirty.some((path) => !files.includes(path) && this.mayReshape(path));
      if (reshaped || this.sweepIsDue()) yield* this.sweep(database, depth, timed);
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

  private scan(): TimedScan {
    return { started: elapsedMs(), startedAt: Date.now(), scan: this.folders.scan() };
  }

  private *sweep(database: Sqlite, depth: Depth, { scan, started, startedAt } = this.scan()): Steps {
    if (!this.options.unwatched && this.watcher.follow(scan.folders, startedAt)) scan = this.folders.scan();
    const unmet = new Set<number>(
      JSON.parse(database.value<string>("SELECT json_group_array(stamp) FROM files") ?? "[]"),
    );
    const changed = scan.paths.filter((path) => {
      const stats = unmet.size > 0 && statIfPresent(this.folders.file(path));
      return !stats || !unmet.delete(indexStamp(path, stats));
    });
    this.sweepMs = elapsedMs() - started;
    if (unmet.size) {
      const sql = "SELECT json_group_array(path) FROM files WHERE stamp IN (SELECT value FROM json_each(?))";
      const outdated: string[] = JSON.parse(database.value<string>(sql, JSON.stringify([...unmet])) ?? "[]");
      const present = new Set(changed);
      this.remove(
        database,
        outdated.filter((path) => !present.has(path)),
      );
    }
    this.textMayBeStale = true;
    this.blocked = scan.blocked;
    this.folderPaths = new Set(scan.folders.values());
    // Before the steps, between which a watch may ask for another sweep.
    this.sweptGeneration = this.database.generation;
    yield* this.index(database, depth, changed, false);
    this.sweptAt = elapsedMs();
  }

  private *index(database: Sqlite, depth: Depth, paths: string[], reported: boolean): Steps {
    if (paths.length === 0) return;
    const rows = rowsOf(database, paths);
    const place = (path: string): number => rows.get(path)?.id ?? Number.MAX_SAFE_INTEGER;
    const untyped: string[] = [];
    const files = paths
      .toSorted((a, b) => place(a) - place(b))
      .flatMap((path): IndexedFile[] => {
        const type = this.folders.typeOf(path);
        if (!type) untyped.push(path);
        return type ? [{ type, path, file: this.folders.file(path) }] : [];
      });
    this.remove(database, untyped);
    const ahead = ReadAhead.start(this.options.workerFile, files, depth);
    try {
      for (let from = 0; from < files.length; from += FILES_PER_TRANSACTION) {
        yield;
        database.transaction(() => {
          const batch = files.slice(from, from + FILES_PER_TRANSACTION);
          const changes = changesAmong(database, batch, depth, reported);
          const gone = writeRows(database, depth, changes, (change) => {
            reportProgress("Indexing the portfolio", from + change.at, files.length);
            return this.read(change, depth, (stamp) => ahead?.take(from + change.at, stamp));
          });
          this.indexed += changes.length - gone.length;
          if (gone.some(({ path }) => isSkillFolder(path))) this.recheck();
        });
      }
    } finally {
      ahead?.stop();
    }
  }

  private read(
    { type, path, file }: IndexedFile,
    depth: Depth,
    prepared: (stamp: number) => IndexRecord | undefined,
  ): IndexRecord | undefined {
    const stats = statIfPresent(file);
    const record = stats && prepared(indexStamp(path, stats));
    if (record || !stats) return record;
    const loaded = this.reader.load(type, file, false);
    return loaded && recordOf(path, loaded, stats, depth);
  }

  private remove(database: Sqlite, paths: string[]): void {
    if (paths.length === 0) return;
    database.transaction(() => {
      for (const row of rowsOf(database, paths).values()) removeRow(database, row);
    });
  }
}

/** Those that the index, which other processes write too, does not have as they are. One that was just `reported` changed may have kept its stamp. */
function changesAmong(
  database: Sqlite,
  files: IndexedFile[],
  depth: Depth,
  reported: boolean,
): (Change & { at: number })[] {
  const rows = rowsOf(
    database,
    files.map(({ path }) => path),
  );
  return files
    .map(({ type, path, file }, at) => ({ type, path, file, at, row: rows.get(path) }))
    .filter(({ path, file, row }) => {
      const stats = row && statIfPresent(file);
      if (!stats || row.stamp !== indexStamp(path, stats)) return true;
      return depth === "text" ? row.textIsStale : reported && Date.now() - stats.ctimeMs < MIN_SWEEP_GAP_MS;
    });
}
