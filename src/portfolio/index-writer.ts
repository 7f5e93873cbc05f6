import { reportProgress } from "../base/progress.ts";
import { statIfPresent } from "../storage/files.ts";
import type { Sqlite } from "../storage/sqlite.ts";
import type { Folders } from "./folders.ts";
import { type Depth, type IndexedFile, type IndexRecord, recordOf } from "./index-record.ts";
import { type Change, pathsWithStamps, removeRows, rowsOf, stampsIn, writeRows } from "./index-rows.ts";
import { indexStamp } from "./index-stamp.ts";
import { ReadAhead } from "./read-ahead.ts";
import type { ElementReader } from "./reader.ts";

/** Work on the index, which pauses before each transaction. */
export type Steps<Result = void> = Generator<void, Result>;

/** A file with its place among all that are being indexed. */
type Placed = IndexedFile & { at: number };

const FILES_PER_TRANSACTION = 1000;
/** A file that changed this lately could have changed again, and kept its stamp. */
const RECENT_MS = 400;

/** Reads files into the index, which other processes may be writing too. */
export class IndexWriter {
  /** How many files this process has read into the index. */
  indexed = 0;

  constructor(
    private readonly folders: Folders,
    private readonly reader: ElementReader,
    private readonly workerFile: string | undefined,
  ) {}

  /** Given every file that there is: which the index does not have as they are, and which it has besides. */
  compare(database: Sqlite, paths: string[]): { changed: string[]; gone: string[] } {
    const unmet = new Set(stampsIn(database));
    const changed = paths.filter((path) => {
      const stats = unmet.size > 0 && statIfPresent(this.folders.file(path));
      return !stats || !unmet.delete(indexStamp(path, stats));
    });
    if (unmet.size === 0) return { changed, gone: [] };
    const present = new Set(changed);
    return { changed, gone: pathsWithStamps(database, [...unmet]).filter((path) => !present.has(path)) };
  }

  /** Returns the paths that have no file. One that was `reported` changed is read even if its stamp says otherwise. */
  *write(database: Sqlite, depth: Depth, paths: string[], reported = false): Steps<string[]> {
    const rows = rowsOf(database, paths);
    const order = (path: string): number => rows.get(path)?.id ?? Number.MAX_SAFE_INTEGER;
    const files: Placed[] = [];
    const gone: string[] = [];
    for (const path of paths.toSorted((a, b) => order(a) - order(b))) {
      const type = this.folders.typeOf(path);
      if (type) files.push({ type, path, file: this.folders.file(path), at: files.length });
      else gone.push(path);
    }
    removeRows(database, gone);
    const ahead = ReadAhead.start(this.workerFile, files, depth);
    const read = (file: Placed): IndexRecord | undefined => {
      reportProgress("Indexing the portfolio", file.at, files.length);
      const record = this.read(file, depth, ahead);
      if (record) this.indexed++;
      else gone.push(file.path);
      return record;
    };
    try {
      for (let from = 0; from < files.length; from += FILES_PER_TRANSACTION) {
        yield;
        const batch = files.slice(from, from + FILES_PER_TRANSACTION);
        database.transaction(() => writeRows(database, depth, changesAmong(database, batch, depth, reported), read));
      }
    } finally {
      ahead?.stop();
    }
    return gone;
  }

  private read({ type, path, file, at }: Placed, depth: Depth, ahead: ReadAhead | undefined): IndexRecord | undefined {
    const stats = statIfPresent(file);
    const prepared = stats && ahead?.take(at, indexStamp(path, stats));
    if (prepared || !stats) return prepared;
    const loaded = this.reader.load(type, file, false);
    return loaded && recordOf(path, loaded, stats, depth);
  }
}

function changesAmong(database: Sqlite, files: Placed[], depth: Depth, reported: boolean): Change<Placed>[] {
  const paths = files.map(({ path }) => path);
  const rows = rowsOf(database, paths);
  return files
    .map((file) => ({ file, row: rows.get(file.path) }))
    .filter(({ file: { path, file }, row }) => {
      const stats = row && statIfPresent(file);
      if (!stats || row.stamp !== indexStamp(path, stats)) return true;
      return depth === "text" ? row.textIsStale : reported && Date.now() - stats.ctimeMs < RECENT_MS;
    });
}
