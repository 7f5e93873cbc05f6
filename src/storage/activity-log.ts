import { redact } from "../base/secrets.ts";
import { CacheDatabase } from "./cache-database.ts";

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;

export interface LogEntry {
  timestamp: string;
  level: (typeof LOG_LEVELS)[number];
  category: "application" | "security" | "performance";
  /** The operation, or the part of Troupe, that it is about. */
  source: string;
  message: string;
  correlationId?: string;
  durationMs?: number;
  failed?: boolean;
  pid: number;
}

const SCHEMA =
  "CREATE TABLE events (id INTEGER PRIMARY KEY, user TEXT NOT NULL, time TEXT NOT NULL, entry TEXT NOT NULL)";
const KEPT = 10_000;
const FLUSH_MS = 1000;
const FLUSH_LENGTH = 1000;

/** Logs and call timings of all Troupe processes that share a home. Written in batches, off the path of a call. */
export class ActivityLog {
  private readonly database: CacheDatabase;
  private buffer: [user: string, entry: LogEntry][] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(file: string) {
    this.database = new CacheDatabase(() => file, SCHEMA);
  }

  record(user: string, entry: Omit<LogEntry, "timestamp" | "pid">): void {
    this.buffer.push([user, { timestamp: new Date().toISOString(), ...entry, pid: process.pid }]);
    if (this.buffer.length >= FLUSH_LENGTH) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), FLUSH_MS).unref();
  }

  /** Newest first. */
  read(user: string, since = "", until = "9"): LogEntry[] {
    this.flush();
    const sql = `SELECT json_group_array(json(entry)) FROM
      (SELECT entry FROM events WHERE user = ? AND time >= ? AND time <= ? ORDER BY time DESC, id DESC)`;
    return JSON.parse(this.database.use((database) => database.value<string>(sql, user, since, until)) ?? "[]");
  }

  /** Passes a user's entries through `change`, and leaves nothing of the old ones in the file. */
  revise(user: string, change: (entry: unknown) => unknown): void {
    this.flush();
    this.database.use((database) => {
      database.transaction(() => {
        const rows = database.all<{ id: number; entry: string }>("SELECT id, entry FROM events WHERE user = ?", user);
        for (const { id, entry } of rows) {
          const text = JSON.stringify(change(JSON.parse(entry)));
          if (text !== entry) database.run("UPDATE events SET entry = ? WHERE id = ?", text, id);
        }
      });
      database.exec("VACUUM");
    });
  }

  close(): void {
    this.flush();
    this.database.close();
  }

  private flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    const batch = this.buffer;
    this.buffer = [];
    if (batch.length === 0) return;
    this.database.use((database) =>
      database.transaction(() => {
        let last = 0;
        for (const [user, entry] of batch) {
          const text = JSON.stringify({ ...entry, message: redact(entry.message) });
          last = database.run("INSERT INTO events (user, time, entry) VALUES (?, ?, ?)", user, entry.timestamp, text);
        }
        database.run("DELETE FROM events WHERE id <= ?", last - KEPT);
      }),
    );
  }
}
