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

interface Row {
  id: number;
  stamp: number;
  textIsStale: 0 | 1;
}

/** A file that is to be read, with its row if it has one. */
export interface Change<File extends IndexedFile> {
  file: File;
  row: Row | undefined;
}

export function rowsOf(database: Sqlite, paths: string[]): Map<string, Row> {
  if (paths.length === 0) return new Map();
  const sql = `SELECT json_group_array(json_array(files.path, json_object('id', files.id, 'stamp', stamp, 'textIsStale', text_stale)))
    FROM json_each(?) AS wanted CROSS JOIN files ON files.path = wanted.value`;
  return new Map(JSON.parse(database.value<string>(sql, JSON.stringify(paths)) ?? "[]"));
}

export function stampsIn(database: Sqlite): number[] {
  return JSON.parse(database.value<string>("SELECT json_group_array(stamp) FROM files") ?? "[]");
}

export function pathsWithStamps(database: Sqlite, stamps: number[]): string[] {
  const sql = "SELECT json_group_array(path) FROM files WHERE stamp IN (SELECT value FROM json_each(?))";
  return JSON.parse(database.value<string>(sql, JSON.stringify(stamps)) ?? "[]");
}

/** In a transaction of its own. */
export function removeRows(database: Sqlite, paths: string[]): void {
  if (paths.length === 0) return;
  database.transaction(() => {
    for (const row of rowsOf(database, paths).values()) removeRow(database, row);
  });
}

/**
 * Writes what `read` makes of each file, or removes the file if that is nothing. FTS5 ends a segment whenever another
 * table is written to or an id goes down, so all text goes in first, and files that have rows should come first, by id.
 */
export function writeRows<File extends IndexedFile>(
  database: Sqlite,
  depth: Depth,
  changes: Change<File>[],
  read: (file: File) => IndexRecord | undefined,
): void {
  if (depth === "text") for (const { row } of changes) if (row) removeText(database, row.id);
  let lastId = database.value<number>("SELECT max(id) FROM files") ?? 0;
  const written = changes.map(({ file, row }) => {
    const record = read(file);
    const id = row?.id ?? ++lastId;
    if (record?.text) addText(database, id, record.text);
    const stale = depth === "names" ? 1 : 0;
    return { row, values: record && [id, file.path, file.type, stale, record.stamp, ...record.columns] };
  });
  const sql = `INSERT OR REPLACE INTO files (id, path, type, text_stale, stamp, name, name_key, slug, stem, problem, summary)
    VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`;
  for (const { row, values } of written) {
    if (values) database.run(sql, ...values);
    else if (row) removeRow(database, row);
  }
}

function removeRow(database: Sqlite, { id }: Row): void {
  removeText(database, id);
  removeEntries(database, id);
  database.run("DELETE FROM files WHERE id = ?", id);
}
