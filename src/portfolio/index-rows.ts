// The index's table of files, and how a batch of files is written to it.
import type { Sqlite } from "../storage/sqlite.ts";
import { removeEntries } from "./entry-index.ts";
import type { Depth, IndexedFile, IndexRecord } from "./index-record.ts";
import { addText, removeText } from "./text-index.ts";

export const FILES_SCHEMA = `
  CREATE TABLE files (
    id INTEGER PRIMARY KEY, path TEXT NOT NULL UNIQUE, stamp INTEGER NOT NULL, type TEXT NOT NULL, name TEXT NOT NULL,
    name_key TEXT NOT NULL, slug TEXT NOT NULL, stem TEXT NOT NULL, text_stale INTEGER NOT NULL, problem TEXT, summary TEXT,
    entries_stale INTEGER NOT NULL DEFAULT 1
  );
  CREATE INDEX files_by_name ON files (name_key);
  CREATE INDEX files_by_slug ON files (slug);
  CREATE INDEX files_by_stem ON files (stem);
  CREATE INDEX files_memories ON files (id) WHERE type = 'memory';
  CREATE INDEX files_stale ON files (text_stale) WHERE text_stale;
  CREATE INDEX files_broken ON files (path) WHERE problem IS NOT NULL`;

export interface Row {
  id: number;
  stamp: number;
  textIsStale: 0 | 1;
}

/** A file that is to be read, with its row if it has one. */
export type Change = IndexedFile & { row: Row | undefined };

export function rowsOf(database: Sqlite, paths: string[]): Map<string, Row> {
  if (paths.length === 0) return new Map();
  const sql = `SELECT json_group_array(json_array(files.path, json_object('id', files.id, 'stamp', stamp, 'textIsStale', text_stale)))
    FROM json_each(?) AS wanted CROSS JOIN files ON files.path = wanted.value`;
  return new Map(JSON.parse(database.value<string>(sql, JSON.stringify(paths)) ?? "[]"));
}

export function removeRow(database: Sqlite, { id }: Row): void {
  removeText(database, id);
  removeEntries(database, id);
  database.run("DELETE FROM files WHERE id = ?", id);
}

/**
 * Writes what `read` makes of each file, and returns those that it finds gone. FTS5 ends a segment whenever another
 * table is written to or an id goes down, so all text goes in first, and files that have rows should come first, by id.
 */
export function writeRows<File extends Change>(
  database: Sqlite,
  depth: Depth,
  changes: File[],
  read: (change: File) => IndexRecord | undefined,
): File[] {
  if (depth === "text") for (const { row } of changes) if (row) removeText(database, row.id);
  let lastId = database.value<number>("SELECT max(id) FROM files") ?? 0;
  const written = changes.map((change) => {
    const record = read(change);
    const id = change.row?.id ?? ++lastId;
    if (record?.text) addText(database, id, record.text);
    return { change, id, columns: record && [record.stamp, ...record.columns] };
  });
  for (const { change, id, columns } of written) {
    if (columns)
      database.run(
        `INSERT OR REPLACE INTO files (id, path, type, text_stale, stamp, name, name_key, slug, stem, problem, summary)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
        id,
        change.path,
        change.type,
        depth === "names" ? 1 : 0,
        ...columns,
      );
    else if (change.row) removeRow(database, change.row);
  }
  return written.flatMap(({ change, columns }) => (columns ? [] : change));
}
