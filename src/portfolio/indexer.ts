import { elapsedMs } from "../base/clock.ts";
import type { ElementType } from "../elements/element.ts";
import { isSkillFolder, stemOf } from "../elements/read.ts";
import { CacheDatabase } from "../storage/cache-database.ts";
import { statIfPresent } from "../storage/files.ts";
import type { Sqlite } from "../storage/sqlite.ts";
import type { Located, Problem } from "./catalog.ts";
import { ENTRY_SCHEMA } from "./entry-index.ts";
import type { Folders } from "./folders.ts";
import type { Depth } from "./index-record.ts";
import { FILES_SCHEMA, removeRows, rowsOf } from "./index-rows.ts";
import { IndexWriter, type Steps } from "./index-writer.ts";
import { MANY_FILES } from "./read-ahead.ts";
import type { ElementReader } from "./reader.ts";
import type { Scan } from "./scan.ts";
import { TEXT_SCHEMA } from "./text-index.ts";
import { Watcher } from "./watcher.ts";

export interface IndexerOptions {
  /** The script of the thread that helps with a large portfolio. */
  workerFile?: string | undefined;
  /** Set by a process that ends too soon to gain from watching folders. */
  unwatched?: boolean | undefined;
}

/** A scan, with when it began by each clock. */
interface TimedScan {
  scan: Scan;
  started: number;
  startedAt: number;
}

/** Requests come in chains, as a handshake's or a page's. This pause lets one through without a step between its links. */
const WARM_UP_MS = 100;
const KEPT_ANSWERS = 100;
const MIN_SWEEP_GAP_MS = 400;
const QUICK_SWEEP_MS = 5;
/** Periodic scans of a large portfolio take at most 1/N of the time. */
const SWEEP_SHARE = 100;

/**
 * Keeps the index in sync with the disk. Watches report changes; a periodic stat of every file
 * catches what they cannot see, such as another machine's write to a shared volume.
 */
export class Indexer {
  readonly database: CacheDatabase;
  readonly writer: IndexWriter;
  private readonly watcher = new Watcher((path) => this.invalidate(path));
  private readonly listeners = new Set<(path?: string) => void>();
  private readonly dirty = new Set<string>();
  private readonly answers = new Map<string, unknown>();
  private answeredAt = "";
  private blocked = new Map<string, string>();
  private folderPaths = new Set<string | undefined>();
  private sweptGeneration = 0;
  private textMayBeStale = true;
  /** Set while a refresh has paused with files still to read. */
  private lacksNames = false;
  private inSnapshot = false;
  private sweptAt = 0;
  private sweepMs = 0;
  private warmUpTimer: NodeJS.Timeout | undefined;
  private warming: { database: Sqlite; steps: Steps } | undefined;

  constructor(
    private readonly folders: Folders,
    reader: ElementReader,
    private readonly options: IndexerOptions,
    indexFile: () => string,
  ) {
    this.database = new CacheDatabase(indexFile, `${FILES_SCHEMA}; ${ENTRY_SCHEMA}; ${TEXT_SCHEMA}`);
    this.writer = new IndexWriter(folders, reader, options.workerFile);
  }

  use<T>(depth: Depth, work: (database: Sqlite) => T): T {
    return this.database.use((database) => {
      if (this.inSnapshot) return work(database);
      // Names alone take less than half the time, so a call that needs no more goes ahead of the warm-up.
      const finishesWarmUp = this.warming !== undefined && depth === "text";
      if (finishesWarmUp || !this.isCurrent(depth)) {
        while (finishesWarmUp && this.advance(database));
        for (const _step of this.refresh(database, depth));
        this.answers.clear();
      }
      return work(database);
    });
  }

  /** The answer to a query about names, which is kept under `key` for as long as the index stays as it is. */
  cached<T>(key: string, query: (database: Sqlite) => T): T {
    return this.use("names", (database) => {
      const { stamp } = this.database;
      if (!stamp || stamp !== this.answeredAt || this.answers.size >= KEPT_ANSWERS) this.answers.clear();
      this.answeredAt = stamp;
      if (!this.answers.has(key)) this.answers.set(key, query(database));
      return this.answers.get(key) as T;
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
   * Indexes a large portfolio's text before it is needed, and lets other work run meanwhile. A call that needs the text
   * finishes the job. With no index at all, the second thread is set to work at once.
   */
  async warmUp(): Promise<void> {
    const isFirst = !statIfPresent(this.database.path);
    if (!isFirst) await this.yieldToRequests();
    const timed = this.textMayBeStale && !this.warming && this.scan();
    if (!timed || timed.scan.paths.length < MANY_FILES) return;
    this.warming = this.database.use((database) => ({ database, steps: this.refresh(database, "text", timed) }));
    while (this.warming && this.database.use((database) => this.advance(database))) await this.yieldToRequests();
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
      const files = new Set(dirty.filter((path) => known.has(path) || this.isPlainNewFile(path)));
      const reshaped = dirty.some((path) => !files.has(path) && this.mayReshape(path));
      const sweeps = reshaped || this.sweepIsDue();
      this.lacksNames = true;
      if (sweeps) yield* this.sweep(database, depth, timed);
      yield* this.index(database, depth, [...files], true);
      this.lacksNames = false;
      this.textMayBeStale ||= dirty.length > 0;
      if (depth === "names" || !this.textMayBeStale) return;
      // Before the steps, between which a call may index more names.
      this.textMayBeStale = false;
      const stale = database.all<{ path: string }>("SELECT path FROM files WHERE text_stale").map(({ path }) => path);
      yield* this.index(database, depth, stale);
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
    if (this.lacksNames || this.sweptGeneration !== this.database.generation) return true;
    const quick = !this.watcher.complete || this.sweepMs < QUICK_SWEEP_MS;
    return elapsedMs() - this.sweptAt > Math.max(MIN_SWEEP_GAP_MS, quick ? 0 : this.sweepMs * SWEEP_SHARE);
  }

  private scan(): TimedScan {
    return { started: elapsedMs(), startedAt: Date.now(), scan: this.folders.scan() };
  }

  private *sweep(database: Sqlite, depth: Depth, { scan, started, startedAt } = this.scan()): Steps {
    if (!this.options.unwatched && this.watcher.follow(scan.folders, startedAt)) scan = this.folders.scan();
    const { changed, gone } = this.writer.compare(database, scan.paths);
    this.sweepMs = elapsedMs() - started;
    removeRows(database, gone);
    this.textMayBeStale = true;
    this.blocked = scan.blocked;
    this.folderPaths = new Set(scan.folders.values());
    // Before the steps, between which a watch may ask for another sweep.
    this.sweptGeneration = this.database.generation;
    yield* this.index(database, depth, changed);
    this.sweptAt = elapsedMs();
  }

  private *index(database: Sqlite, depth: Depth, paths: string[], reported = false): Steps {
    if (paths.length === 0) return;
    const gone = yield* this.writer.write(database, depth, paths, reported);
    // Without its main file, a skill's folder may hold elements of its own.
    if (gone.some(isSkillFolder)) this.recheck();
  }
}
