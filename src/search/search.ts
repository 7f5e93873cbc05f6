import type { ElementType } from "../elements/element.ts";
import type { Indexer } from "../portfolio/indexer.ts";
import type { Summary } from "../portfolio/summary.ts";

export function searchElements(indexer: Indexer, query: string, types: readonly ElementType[]): Summary[] {
  const match = (query.match(/[\p{L}\p{N}]+/gu) ?? []).map((word) => `"${word}"`).join(" OR ");
  if (!match) return [];
  const sql = `SELECT summary FROM words JOIN files ON id = words.rowid
    WHERE words MATCH ? AND type IN (SELECT value FROM json_each(?)) ORDER BY bm25(words, 10, 6, 5, 4, 1)`;
  const rows = indexer.use("text", (database) => database.all<{ summary: string }>(sql, match, JSON.stringify(types)));
  return rows.map(({ summary }) => JSON.parse(summary));
}
