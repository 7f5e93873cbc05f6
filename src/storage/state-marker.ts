import { closeSync, openSync, writeSync } from "node:fs";
import { readIfPresent, statIfPresent, writeDurably } from "./files.ts";

const DIGITS = 16;

/**
 * A file beside the state's database, by which a loss is noticed. That it exists says there was a database, so that a
 * lost one is not taken for a first run. While the write-ahead log has commits, it holds the number of the last.
 */
export class StateMarker {
  constructor(readonly path: string) {}

  get exists(): boolean {
    return statIfPresent(this.path) !== undefined;
  }

  /** Zero if no commit is in the log alone. */
  get lastCommit(): number {
    return Number(readIfPresent(this.path)?.toString()) || 0;
  }

  create(): void {
    writeDurably(this.path, Buffer.alloc(0));
  }

  /** It follows the commit and is not synced, so it can lag behind the database but never lead it. */
  note(commit: number): void {
    try {
      const descriptor = openSync(this.path, "r+");
      try {
        writeSync(descriptor, String(commit).padStart(DIGITS, "0"), 0);
      } finally {
        closeSync(descriptor);
      }
    } catch {
      // The commit stands, and must not be reported as failed.
    }
  }
}
