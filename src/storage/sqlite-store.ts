import { join } from "node:path";
import { digest } from "./files.ts";
import { FileLock } from "./lock.ts";
import type { Sqlite } from "./sqlite.ts";
import { StateDatabase } from "./state-database.ts";
import type { Appended, StateStore } from "./state-store.ts";

const LASTING_UNDER = "key >= ?1 AND key < ?1 || char(1114111) AND expires IS NULL";
const LIVE = "(expires IS NULL OR expires > ?)";

export class SqliteStore implements StateStore {
  readonly database: StateDatabase;
  private readonly locks = new Map<string, { lock: FileLock; users: number }>();

  constructor(private readonly home: string) {
    this.database = new StateDatabase(home);
  }

  async get<T>(key: string): Promise<T | undefined> {
    return this.database.read((database) => parse<T>(read(database, key)));
  }

  async getMany<T>(keys: string[]): Promise<(T | undefined)[]> {
    const sql = `SELECT '[' || group_concat(coalesce((SELECT value FROM records WHERE key = wanted.value AND ${LIVE}), 'null')) || ']'
      FROM json_each(?) AS wanted`;
    return this.database.read((database) => {
      const values: (T | null)[] = JSON.parse(database.value<string>(sql, Date.now(), JSON.stringify(keys)) ?? "[]");
      return values.map((value) => value ?? undefined);
    });
  }

  async update<T>(
    key: string,
    change: (current: T | undefined) => T | undefined,
    lifeMs?: number,
    logged?: Appended,
  ): Promise<T | undefined> {
    let next: T | undefined;
    this.database.write((database) => {
      if (logged) append(database, logged);
      const stored = read(database, key);
      next = change(parse<T>(stored));
      const text = JSON.stringify(next);
      if (text === stored && !lifeMs) return logged !== undefined;
      if (lifeMs) removeExpired(database);
      if (next === undefined) database.run("DELETE FROM records WHERE key = ?", key);
      else
        database.run("INSERT OR REPLACE INTO records VALUES (?, ?, ?)", key, text, lifeMs ? Date.now() + lifeMs : null);
      return true;
    });
    return next;
  }

  async list<T>(prefix: string): Promise<[string, T][]> {
    const sql = `SELECT key, value FROM records WHERE ${LASTING_UNDER}`;
    return this.database.read((database) =>
      database
        .all<{ key: string; value: string }>(sql, prefix)
        .map(({ key, value }): [string, T] => [key, JSON.parse(value)]),
    );
  }

  async sizes(prefix: string): Promise<[string, number][]> {
    const sql = `SELECT json_group_array(json_array(key, octet_length(value))) FROM records WHERE ${LASTING_UNDER}`;
    return this.database.read((database) => JSON.parse(database.value<string>(sql, prefix) ?? "[]"));
  }

  async append(log: string, entry: unknown, keep: number): Promise<void> {
    this.database.write((database) => {
      append(database, { log, entry, keep });
      return true;
    });
  }

  async tail<T>(log: string, limit: number): Promise<T[]> {
    const sql = "SELECT entry FROM logs WHERE log = ? ORDER BY position DESC LIMIT ?";
    return this.database.read((database) =>
      database.all<{ entry: string }>(sql, log, limit).map(({ entry }) => JSON.parse(entry)),
    );
  }

  async revise(prefix: string, change: (value: unknown) => unknown): Promise<void> {
    this.database.write((database) => {
      for (const [table, name, id, column] of [
        ["records", "key", "key", "value"],
        ["logs", "log", "rowid", "entry"],
      ]) {
        const sql = `SELECT ${id} AS id, ${column} AS text FROM ${table} WHERE ${name} >= ?1 AND ${name} < ?1 || char(1114111)`;
        for (const row of database.all<{ id: string | number; text: string }>(sql, prefix)) {
          const text = JSON.stringify(change(JSON.parse(row.text)));
          if (text !== row.text) database.run(`UPDATE ${table} SET ${column} = ? WHERE ${id} = ?`, text, row.id);
        }
      }
      return true;
    });
  }

  async compact(): Promise<void> {
    this.database.write((database) => {
      removeExpired(database);
      return true;
    });
    this.database.compact();
  }

  /** A lock's file stays open only while somebody holds it or waits for it, or it was the last one used. */
  async exclusive<T>(name: string, work: () => Promise<T>): Promise<T> {
    const shared = this.locks.get(name) ?? { lock: new FileLock(join(this.home, "locks", digest(name))), users: 0 };
    this.locks.set(name, shared);
    shared.users++;
    try {
      return await shared.lock.hold(work);
    } finally {
      for (const [other, { lock, users }] of this.locks) {
        if (users > 0) continue;
        this.locks.delete(other);
        lock.close();
      }
      shared.users--;
    }
  }

  async close(): Promise<void> {
    for (const { lock } of this.locks.values()) lock.close();
    this.database.close();
  }
}

function read(database: Sqlite, key: string): string | undefined {
  return database.value<string>(`SELECT value FROM records WHERE key = ? AND ${LIVE}`, key, Date.now());
}

function removeExpired(database: Sqlite): void {
  database.run("DELETE FROM records WHERE expires <= ?", Date.now());
}

function append(database: Sqlite, { log, entry, keep }: Appended): void {
  const position = (database.value<number>("SELECT max(position) FROM logs WHERE log = ?", log) ?? 0) + 1;
  database.run("INSERT INTO logs VALUES (?, ?, ?)", log, position, JSON.stringify(entry));
  database.run("DELETE FROM logs WHERE log = ? AND position <= ?", log, position - keep);
}

function parse<T>(text: string | undefined): T | undefined {
  return text === undefined ? undefined : JSON.parse(text);
}
