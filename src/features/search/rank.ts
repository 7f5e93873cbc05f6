import { slug } from "../../base/names.ts";
import { ELEMENT_TYPES, type ElementType } from "../../elements/element.ts";
import type { Indexer } from "../../portfolio/indexer.ts";
import type { Summary } from "../../portfolio/summary.ts";
import { stem, wordsOf } from "../../portfolio/terms.ts";
import type { Sqlite } from "../../storage/sqlite.ts";
import { buildQuery, type Query } from "./query.ts";

export interface SearchRequest {
  text: string;
  types: readonly ElementType[];
  /** Paths to leave out. */
  hidden?: string[];
  offset: number;
  size: number;
  fuzzy?: boolean | undefined;
  /** Columns of the head to leave out. */
  without?: ("tags" | "triggers" | "description")[];
  filter?: ((summary: Summary) => boolean) | undefined;
  /** In place of relevance. */
  order?: ((a: Summary, b: Summary) => number) | undefined;
}

export interface Hit extends Summary {
  score: number;
}

export interface SearchResult {
  hits: Hit[];
  total: number;
  stems: string[];
}

/** BM25 weights of name, triggers, tags and description. */
const HEAD_WEIGHTS = "4, 3, 2, 1";

/** How much it adds that the query accounts for all of a name. */
const NAME_BONUS = 0.5;
/** A word in over half the elements counts for nothing in FTS5's BM25; this keeps a head match ahead all the same. */
const HEAD_FLOOR = 0.01;
const RERANKED = 20;

export function search(indexer: Indexer, request: SearchRequest): SearchResult {
  const { text, types, offset, size, fuzzy = true, without = [], filter, order } = request;
  return indexer.use("text", (database) => {
    const query = buildQuery(database, text, fuzzy);
    if (!query) return { hits: [], total: 0, stems: [] };
    const match = without.length ? { ...query, heads: `- {${without.join(" ")}} : (${query.heads})` } : query;
    // Only a filter or another order needs every hit's summary.
    const ranked = rank(
      database,
      match,
      types,
      filter || order ? -1 : Math.max(RERANKED, offset + size),
      request.hidden,
    );
    const hits = filter ? ranked.hits.filter(filter) : ranked.hits;
    const ordered = order
      ? hits.sort(order)
      : [...rerank(hits.slice(0, RERANKED), text, query.stems), ...hits.slice(RERANKED)];
    return {
      hits: ordered.slice(offset, offset + size),
      total: filter ? hits.length : ranked.total,
      stems: query.stems,
    };
  });
}

/** The best `limit` hits (all, for -1), and how many there are. */
export function rank(
  database: Sqlite,
  { heads, bodies }: Pick<Query, "heads" | "bodies">,
  types: readonly ElementType[],
  limit: number,
  hidden: string[] = [],
): { hits: Hit[]; total: number } {
  const sql = `
    WITH matches AS MATERIALIZED (
      SELECT rowid AS id, ${HEAD_FLOOR} - bm25(heads, ${HEAD_WEIGHTS}) AS score FROM heads WHERE heads MATCH ?1
      UNION ALL SELECT rowid, -bm25(bodies) FROM bodies WHERE bodies MATCH ?2
    ), scored AS MATERIALIZED (
      SELECT id, sum(score) AS score FROM matches
      WHERE ?5 IS NULL OR id NOT IN (SELECT id FROM files WHERE path IN (SELECT value FROM json_each(?5))) GROUP BY id
      HAVING ?3 IS NULL OR (SELECT type FROM files WHERE files.id = matches.id) IN (SELECT value FROM json_each(?3))
    )
    SELECT '[' || (SELECT count(*) FROM scored) || ',[' || coalesce(group_concat('{"score":' || score || ',' || substr(summary, 2)), '') || ']]'
    FROM (SELECT id, score FROM scored ORDER BY score DESC, id LIMIT ?4) CROSS JOIN files USING (id)`;
  const only = types.length < ELEMENT_TYPES.length ? JSON.stringify(types) : null;
  const [total, hits]: [number, Hit[]] = JSON.parse(
    database.value<string>(sql, heads, bodies, only, limit, hidden.length ? JSON.stringify(hidden) : null) ?? "[0,[]]",
  );
  return { hits: hits.sort((a, b) => b.score - a.score), total };
}

/** BM25 sees how much of the query an element has. This adds how much of the element's name the query has. */
function rerank(hits: Hit[], text: string, stems: string[]): Hit[] {
  if (hits.length < 2) return hits;
  const best = hits[0]?.score ?? 0;
  const wanted = slug(text);
  const starts = stems.map((one) => one.slice(0, Math.max(one.length - 1, 1)));
  for (const hit of hits) {
    if (!starts.some((start) => hit.name.toLowerCase().includes(start)) && /^[\w -]+$/.test(hit.name)) continue;
    const words = wordsOf(hit.name);
    const covered =
      words.filter((word) => stems.some((one) => one[0] === word[0] && one === stem(word))).length /
      (words.length || 1);
    hit.score = covered > 0 && slug(hit.name) === wanted ? 2 * best + 1 : hit.score * (1 + NAME_BONUS * covered ** 2);
  }
  return hits.sort((a, b) => b.score - a.score);
}
