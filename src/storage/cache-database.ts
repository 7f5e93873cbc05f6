import { mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { Failure } from "../base/failure.ts";
import { settledStamp, statIfPresent } from "./files.ts";
import { isBusy, isSqliteError, Sqlite } from "./sqlite.ts";

/**
 * A database that may be deleted or damaged at any moment, and is then made anew.
 * It avoids WAL, whose shared memory crashes every reader when its file is cut short.
 */
export class CacheDatabase {
  /** Incremented whenever the content may have been lost. */
  generation = 0;
  /** The file's stamp when the present use began. Empty if that cannot be relied on. */
  stamp = "";
  private database: Sqlite | undefined;
  private inode: number | undefined;
  private inMemory = false;
  private inUse = false;
  private located: string | undefined;

  constructor(
    private readonly locate: () => string,
    private readonly schema: string,
  ) {}

  get path(): string {
    this.located ??= this.locate();
    return this.located;
  }

  use<T>(work: (database: Sqlite) => T): T {
    if (this.inUse && this.database) return work(this.database);
    this.inUse = true;
    try {
      for (let attempt = 0; ; attempt++) {
        try {
          return work(this.open());
        } catch (error) {
          const unusable = !this.database || isSqliteError(error);
          if (!unusable || error instanceof Failure || attempt === 2) throw error;
          this.discard(attempt > 0 || isBusy(error));
        }
      }
    } finally {
      this.inUse = false;
    }
  }

  close(): void {
    this.database?.close();
    this.database = undefined;
  }

  private open(): Sqlite {
    const stats = this.inMemory ? undefined : statIfPresent(this.path);
    this.stamp = stats ? settledStamp(stats) : "";
    if (this.database && (this.inMemory || stats?.ino === this.inode)) return this.database;
    this.close();
    if (!this.inMemory) mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
    const database = new Sqlite(this.inMemory ? ":memory:" : this.path);
    this.database = database;
    this.inode = statIfPresent(this.path)?.ino;
    this.generation++;
    database.exec("PRAGMA synchronous = OFF");
    const isNew = (): boolean => database.value("PRAGMA user_version") === 0;
    if (isNew()) database.transaction(() => isNew() && database.exec(`${this.schema}; PRAGMA user_version = 1`));
    return database;
  }

  private discard(giveUpOnDisk: boolean): void {
    this.close();
    this.inMemory = giveUpOnDisk;
    try {
      if (!giveUpOnDisk)
        for (const suffix of ["", "-journal"]) rmSync(this.path + suffix, { force: true, recursive: true });
    } catch {
      this.inMemory = true;
    }
  }
}
