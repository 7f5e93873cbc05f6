import { closeSync, openSync, truncateSync } from "node:fs";
import { dirname } from "node:path";
import { codeOf, Failure } from "../base/failure.ts";
import { makeFolder, statIfPresent } from "./files.ts";
import { isBusy, Sqlite } from "./sqlite.ts";

const PATIENCE_MS = 30_000;

export type Release = () => void;

/**
 * One holder at a time, across processes. It is SQLite's lock on an empty file, which the
 * operating system drops when its holder dies: there is no stale lock to detect or wait out.
 */
export class FileLock {
  private queue: Promise<void> = Promise.resolve();

  private connection: { database: Sqlite; inode: number | undefined } | undefined;

  constructor(private readonly path: string) {}

  async acquire(): Promise<Release> {
    const ahead = this.queue;
    let leave = (): void => {};
    this.queue = new Promise((resolve) => {
      leave = resolve;
    });
    await ahead;
    try {
      const database = await this.take();
      return () => {
        try {
          database.exec("ROLLBACK");
        } finally {
          leave();
        }
      };
    } catch (error) {
      leave();
      throw error;
    }
  }

  async hold<T>(work: () => T | Promise<T>): Promise<T> {
    const release = await this.acquire();
    try {
      return await work();
    } finally {
      release();
    }
  }

  close(): void {
    this.connection?.database.close();
    this.connection = undefined;
  }

  private async take(): Promise<Sqlite> {
    const deadline = Date.now() + PATIENCE_MS;
    for (;;) {
      const database = this.connect();
      if (tryLock(database)) return database;
      if (Date.now() > deadline) {
        throw new Failure(
          "UNAVAILABLE",
          "Another Troupe process has been writing for 30 seconds.",
          "Nothing was changed. Try again.",
        );
      }
      await new Promise((resolve) => setTimeout(resolve, 1 + Math.random() * 6));
    }
  }

  /** The connection is kept only while the path still leads to the same file. */
  private connect(): Sqlite {
    const stats = statIfPresent(this.path);
    if (this.connection && stats?.size === 0 && stats.ino === this.connection.inode) return this.connection.database;
    this.close();
    this.makeEmptyFile();
    this.connection = { database: new Sqlite(this.path, 0), inode: statIfPresent(this.path)?.ino };
    return this.connection.database;
  }

  private makeEmptyFile(): void {
    const stats = statIfPresent(this.path);
    if (stats?.size) truncateSync(this.path);
    if (stats) return;
    makeFolder(dirname(this.path));
    try {
      // Made here rather than by SQLite, whose error would not say why it could not.
      closeSync(openSync(this.path, "wx"));
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    }
  }
}

function tryLock(database: Sqlite): boolean {
  try {
    database.exec("PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE");
    return true;
  } catch (error) {
    if (isBusy(error)) return false;
    throw error;
  }
}
