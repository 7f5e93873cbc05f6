import { rmSync, type Stats } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Failure, messageOf, unavailable } from "../base/failure.ts";
import { isOnLocalDisk } from "./disk.ts";
import { renameOver, statIfPresent } from "./files.ts";
import { isBusy, isSqliteError, Sqlite } from "./sqlite.ts";
import { StateMarker } from "./state-marker.ts";

/** Step N takes the schema from version N to N + 1. Released steps never change. */
const MIGRATIONS = [
  `CREATE TABLE documents (key TEXT PRIMARY KEY, value TEXT NOT NULL, expires INTEGER) WITHOUT ROWID;
   CREATE INDEX documents_expiring ON documents (expires) WHERE expires IS NOT NULL;
   CREATE TABLE logs (log TEXT NOT NULL, position INTEGER NOT NULL, entry TEXT NOT NULL, PRIMARY KEY (log, position))`,
  // A server of version 1 that is still running knows nothing of scopes, and would go on without their rules.
  // Its next query meets this view, and fails with the view's words. Drop the view before any later ALTER TABLE.
  `ALTER TABLE documents RENAME TO records;
   CREATE VIEW documents AS SELECT * FROM "unable to open it, as a newer Troupe has upgraded it; restart with that version";
   INSERT INTO records SELECT 'upgrade/projects', 'true', NULL WHERE EXISTS (SELECT 1 FROM records)`,
];

/** So long after a commit, the log is moved into the database, which is then whole by itself. */
const CHECKPOINT_MS = 1000;
/** The hook ends sooner, and leaves its commits to others. With nobody else running, each call reads the whole log. */
const MAX_LOG_BYTES = 256 * 1024;
const PAGE_BYTES = 4096;
const MAX_COUNT = 2 ** 31 - 1;
const DISK_FAULT = /full|readonly|I\/O|unable to open/i;

interface Connection {
  database: Sqlite;
  /** The files as they were last seen. The last two are absent under a rollback journal. */
  file: Stats | undefined;
  log: Stats | undefined;
  sharedMemory: Stats | undefined;
}

/**
 * The file that holds the state. A commit is one synced write to SQLite's write-ahead log. Restrictions are kept
 * here, so any sign that a part is lost refuses the call.
 */
export class StateDatabase {
  private readonly path: string;
  private readonly marker: StateMarker;
  private connection: Connection | undefined;
  private checkpointDue: NodeJS.Timeout | undefined;

  constructor(private readonly home: string) {
    this.path = join(home, "state.db");
    this.marker = new StateMarker(join(home, "state.created"));
  }

  read<T>(work: (database: Sqlite) => T): T {
    try {
      return work(this.open());
    } catch (error) {
      if (error instanceof Failure || !(isSqliteError(error) || error instanceof SyntaxError)) throw error;
      this.disconnect();
      if (!isBusy(error) && !DISK_FAULT.test(messageOf(error))) throw this.damaged(messageOf(error));
      throw unavailable(
        `Troupe's state cannot be used: ${messageOf(error)}.`,
        `Check that ${this.home} is writable and its disk has room, then try again.`,
      );
    }
  }

  /** One transaction, which is on disk when this returns. `work` says whether it changed anything. */
  write(work: (database: Sqlite) => boolean): void {
    this.read((database) => {
      const log = this.attached("-wal", this.connection?.log);
      const commit = database.transaction(() => work(database) && countCommit(database));
      if (!commit || !log) return;
      this.marker.note(commit);
      if (log.size > MAX_LOG_BYTES) this.tryCheckpoint();
      else this.checkpointSoon();
    });
  }

  /** Free pages keep old values, and so do the log and the journal. */
  compact(): void {
    this.read((database) => {
      database.exec("PRAGMA journal_size_limit = 0; VACUUM; PRAGMA journal_size_limit = -1");
      if (!this.checkpoint(database)) throw new Error("database is locked");
    });
  }

  /** Reads every page, so it finds damage that no call has met yet. */
  verify(): void {
    const outcome = this.read((database) => {
      for (const { value } of database.all<{ value: string }>("SELECT value FROM records")) JSON.parse(value);
      return database.value<string>("PRAGMA integrity_check");
    });
    if (outcome !== "ok") throw this.damaged(String(outcome).split("\n").at(-1) ?? "");
  }

  isDamaged(): boolean {
    try {
      this.verify();
      return false;
    } catch (error) {
      return error instanceof Failure && error.details.damaged === true;
    }
  }

  /** Starts afresh, and keeps the old files under another name. */
  setAside(): void {
    this.disconnect();
    const kept = `${this.path}.damaged-${Date.now()}`;
    for (const ending of ["", "-journal", "-wal"])
      if (statIfPresent(this.path + ending)) renameOver(this.path + ending, kept + ending);
    for (const file of [`${this.path}-shm`, this.marker.path]) rmSync(file, { force: true });
  }

  close(): void {
    this.tryCheckpoint();
    this.disconnect();
  }

  private open(): Sqlite {
    const { connection } = this;
    const file = statIfPresent(this.path);
    // While another process has the log open, SQLite would fill a cut page with zeros, and find no rows in it.
    if (file && file.size % PAGE_BYTES) throw this.damaged("the file is cut short");
    if (connection && file?.size && file.ino === connection.file?.ino) {
      this.attached("-shm", connection.sharedMemory);
      // With a log, SQLite would trust its cached pages even if the file were written over.
      if (file.mtimeMs !== connection.file.mtimeMs) connection.database.exec("PRAGMA shrink_memory");
      connection.file = file;
      return connection.database;
    }
    this.disconnect();
    const [marked, expected] = [this.marker.exists, this.marker.lastCommit];
    if (marked && !statIfPresent(this.path)?.size) throw this.damaged("the file is missing or empty");
    const opened = this.connectOrPeek();
    if (expected > commitsIn(opened.database)) {
      opened.database.close();
      throw this.damaged("its latest changes were in state.db-wal, and are missing");
    }
    this.connection = opened;
    if (!marked) this.marker.create();
    if (expected) this.checkpointSoon();
    return opened.database;
  }

  /** A full or read-only disk has no place for the side files. With nothing in a log, the file can still be read. */
  private connectOrPeek(): Connection {
    const database = new Sqlite(this.path);
    try {
      database.exec("PRAGMA synchronous = FULL");
      this.migrate(database);
      // Processes on two machines cannot share the log's index.
      database.setJournalMode(isOnLocalDisk(this.home) ? "WAL" : "PERSIST");
      // The first read makes the side files.
      commitsIn(database);
      const [file, log, sharedMemory] = ["", "-wal", "-shm"].map((ending) => statIfPresent(this.path + ending));
      return { database, file, log, sharedMemory: log && sharedMemory };
    } catch (error) {
      database.close();
      const isWhole = statIfPresent(this.path)?.size && !statIfPresent(`${this.path}-wal`)?.size;
      if (error instanceof Failure || !isWhole || !DISK_FAULT.test(messageOf(error))) throw error;
      const snapshot = new Sqlite(`${pathToFileURL(this.path)}?immutable=1`);
      this.migrate(snapshot);
      // With no file to compare, it serves one use.
      return { database: snapshot, file: undefined, log: undefined, sharedMemory: undefined };
    }
  }

  /**
   * The side file as it is now. With a deleted one, this process and others would not see each other's commits.
   * Connecting again is no cure, since libsql lets go of the old one only when it is collected.
   */
  private attached(ending: "-wal" | "-shm", opened: Stats | undefined): Stats | undefined {
    if (!opened) return undefined;
    const now = statIfPresent(this.path + ending);
    if (now?.ino === opened.ino && (ending === "-wal" || now.size >= opened.size)) return now;
    throw unavailable(
      `${this.path}${ending} was removed or changed while Troupe was using it, so calls are refused rather than run without their restrictions.`,
      "Restart Troupe, or the client that started it.",
    );
  }

  private checkpointSoon(): void {
    this.checkpointDue ??= setTimeout(() => this.tryCheckpoint(), CHECKPOINT_MS).unref();
  }

  private tryCheckpoint(): void {
    clearTimeout(this.checkpointDue);
    this.checkpointDue = undefined;
    try {
      if (this.connection && this.marker.lastCommit)
        this.read((database) => database.withoutWaiting(() => this.checkpoint(database)));
    } catch {
      // The commits are safe in the log, and the next process tries again.
    }
  }

  /** Returns whether the log is empty now. It is not if another process was using it. */
  private checkpoint(database: Sqlite): boolean {
    this.attached("-wal", this.connection?.log);
    const { lastCommit } = this.marker;
    if (database.value("PRAGMA wal_checkpoint(TRUNCATE)") !== 0) return false;
    if (this.marker.lastCommit === lastCommit) this.marker.note(0);
    return true;
  }

  private migrate(database: Sqlite): void {
    const version = (): number => database.value<number>("PRAGMA user_version") ?? 0;
    const found = version();
    if (found > MIGRATIONS.length)
      throw unavailable(`${this.path} was written by a newer Troupe.`, "Upgrade Troupe. The file was left as it is.");
    if (found === MIGRATIONS.length) return;
    database.transaction(() =>
      database.exec([...MIGRATIONS.slice(version()), `PRAGMA user_version = ${MIGRATIONS.length}`].join(";")),
    );
  }

  private damaged(cause: string): Failure {
    return new Failure(
      "UNAVAILABLE",
      `Troupe's state in ${this.path} is damaged (${cause}), so calls are refused rather than run without their restrictions.`,
      "Put a copy of the state's files back, or ask the person to run `troupe doctor --reset-state` in a terminal.",
      { damaged: true },
    );
  }

  private disconnect(): void {
    this.connection?.database.close();
    this.connection = undefined;
  }
}

/** The count is in a spare field of the file's header, so it needs no table. */
function commitsIn(database: Sqlite): number {
  return database.value<number>("PRAGMA application_id") ?? 0;
}

function countCommit(database: Sqlite): number {
  const count = (commitsIn(database) % MAX_COUNT) + 1;
  database.exec(`PRAGMA application_id = ${count}`);
  return count;
}
