import { pause } from "../base/clock.ts";
import { type SqlConnection, type SqlStatement, type SqlValue, sqliteDriver } from "./sqlite-driver.ts";

const BUSY_MS = 15_000;
const RETRY_MS = 5;

export class Sqlite {
  private readonly database: SqlConnection;
  private readonly statements = new Map<string, SqlStatement>();

  constructor(
    path: string,
    private readonly busyMs = BUSY_MS,
  ) {
    this.database = sqliteDriver().open(path);
    this.database.exec(`PRAGMA busy_timeout = ${busyMs}`);
  }

  exec(sql: string): void {
    this.database.exec(sql);
  }

  all<Row>(sql: string, ...values: SqlValue[]): Row[] {
    return this.statement(sql).all(values) as Row[];
  }

  /** The first column of the first row. */
  value<T extends SqlValue>(sql: string, ...values: SqlValue[]): T | undefined {
    const [row] = this.all<Record<string, T>>(sql, ...values);
    return row && Object.values(row)[0];
  }

  /** Returns the id of the row that was inserted, if any. */
  run(sql: string, ...values: SqlValue[]): number {
    try {
      return Number(this.statement(sql).run(values).lastInsertRowid);
    } catch (error) {
      // A statement that failed is left mid-step, and would hold its lock.
      this.statements.delete(sql);
      throw error;
    }
  }

  transaction<T>(work: () => T, kind: "IMMEDIATE" | "DEFERRED" = "IMMEDIATE"): T {
    this.exec(`BEGIN ${kind}`);
    try {
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.database.inTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  /** SQLite does not wait its turn when two processes change the mode at once. */
  setJournalMode(mode: "WAL" | "PERSIST"): void {
    for (const deadline = Date.now() + this.busyMs; ; pause(RETRY_MS)) {
      try {
        this.exec(`PRAGMA journal_mode = ${mode}`);
        return;
      } catch (error) {
        if (!isBusy(error) || Date.now() > deadline) throw error;
      }
    }
  }

  withoutWaiting<T>(work: () => T): T {
    this.exec("PRAGMA busy_timeout = 0");
    try {
      return work();
    } finally {
      this.exec(`PRAGMA busy_timeout = ${this.busyMs}`);
    }
  }

  close(): void {
    this.statements.clear();
    this.database.close();
  }

  private statement(sql: string): SqlStatement {
    const statement = this.statements.get(sql) ?? this.database.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }
}

/** libsql keeps a closed database's file open until its statements are collected, which an idle process puts off. */
export async function releaseClosedDatabases(): Promise<void> {
  const [{ setFlagsFromString }, { runInNewContext }] = await Promise.all([import("node:v8"), import("node:vm")]);
  setFlagsFromString("--expose-gc");
  runInNewContext("gc()");
  setFlagsFromString("--no-expose-gc");
}

export function isSqliteError(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return (
    ("code" in error && /^(ERR_)?SQLITE/.test(String(error.code))) ||
    "libsqlError" in error ||
    /sqlite|database/i.test(error.message)
  );
}

export function isBusy(error: unknown): boolean {
  return error instanceof Error && /database (table )?is locked/.test(error.message);
}
