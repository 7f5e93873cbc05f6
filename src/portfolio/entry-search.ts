import type { MemoryEntry } from "../elements/memory/entry.ts";
import { statIfPresent } from "../storage/files.ts";
import type { Sqlite } from "../storage/sqlite.ts";
import { LINK, refreshEntries } from "./entry-index.ts";
import { indexStamp } from "./index-stamp.ts";
import type { Portfolio } from "./portfolio.ts";
import type { Summary } from "./summary.ts";
import { isUnspaced } from "./terms.ts";

interface EntryQuery {
  /** Stems. Without any, the newest entries are found. */
  terms: string[];
  limit: number;
  /** The paths and names of memories to leave out. */
  hidden: string[];
}

export interface EntryHit {
  memory: Summary;
  entry: MemoryEntry;
}

type Place = [file: number, position: number];

/** The memories that are searched, laid end to end so that each entry has one number, its slot. */
interface Corpus {
  starts: Map<number, number>;
  links: string;
  entries: number;
  averageLength: number;
}

/** BM25's usual values for short passages. */
const K1 = 0.9;
const B = 0.4;
/** The share of a word's score that goes to a neighbour which lacks the word. */
const LENT = { answer: 0.7, next: 0.5, previous: 0.4, twoAway: 0.3 };

const VISIBLE = `SELECT id FROM files WHERE type = 'memory'
  AND path NOT IN (SELECT value FROM json_each(?1)) AND name NOT IN (SELECT value FROM json_each(?1))`;

/** The entries that may be shown and best match the terms, best first. */
export function searchEntries(portfolio: Portfolio, query: EntryQuery): EntryHit[] {
  const { indexer, folders } = portfolio;
  const search = (): (EntryHit & { stamp: number })[] =>
    indexer.use("names", (database) => {
      refreshEntries(database, (path) => portfolio.load({ type: "memory", path }, false)?.element);
      return hitsAt(database, query.terms.length ? best(database, query) : newest(database, query));
    });
  const hits = search();
  // The index can lag behind an edit by a moment, and the edit may have made an entry sensitive.
  const isCurrent = [...new Map(hits.map(({ memory, stamp }) => [memory.path, stamp]))].every(([path, stamp]) => {
    const stats = statIfPresent(folders.file(path));
    return stats && indexStamp(path, stats) === stamp;
  });
  if (isCurrent) return hits;
  indexer.recheck();
  return search();
}

function newest(database: Sqlite, { hidden, limit }: EntryQuery): Place[] {
  return database
    .all<{ file: number; position: number }>(
      `SELECT file, position FROM entries WHERE file IN (${VISIBLE}) AND (expires IS NULL OR expires > ?2)
       ORDER BY time DESC, position DESC LIMIT ?3`,
      JSON.stringify(hidden),
      Date.now(),
      limit,
    )
    .map(({ file, position }) => [file, position]);
}

function best(database: Sqlite, { terms, hidden, limit }: EntryQuery): Place[] {
  // One character of a script without spaces is indexed as the start of a pair.
  const ranges = terms.map((term) => [term, term.length === 1 && isUnspaced(term) ? `${term}\uffff` : term]);
  // One statement, so that another process cannot change the index between the parts.
  const sql = `SELECT '[' ||
    (SELECT json_group_array(json_array(file, links, entries, words)) FROM entry_files WHERE file IN (${VISIBLE})) || ',' ||
    (SELECT json_group_array(json_array(file, position)) FROM entries WHERE expires <= ?2) || ',[' ||
    coalesce((SELECT group_concat('[' || wanted.key || ',' || file || ',[' || postings || ']]')
      FROM json_each(?3) AS wanted CROSS JOIN entry_terms ON term BETWEEN wanted.value ->> 0 AND wanted.value ->> 1), '') || ']]'`;
  const [files, expired, rows]: [[number, string, number, number][], Place[], [number, number, number[]][]] =
    JSON.parse(database.value<string>(sql, JSON.stringify(hidden), Date.now(), JSON.stringify(ranges)) ?? "");
  const corpus = corpusOf(files);
  const postings = terms.map((): [number, number[]][] => []);
  for (const [term, file, numbers] of rows) {
    const start = corpus.starts.get(file);
    if (start !== undefined) postings[term]?.push([start, numbers]);
  }
  const scores = scoresOf(corpus, postings);
  for (const [file, position] of expired) {
    const start = corpus.starts.get(file);
    if (start !== undefined) scores[start + position] = 0;
  }
  const starts = [...corpus.starts];
  return topSlots(scores, limit).map((slot) => {
    const [file = 0, start = 0] = starts.findLast(([, first]) => first <= slot) ?? [];
    return [file, slot - start];
  });
}

function corpusOf(files: [file: number, links: string, entries: number, words: number][]): Corpus {
  const corpus: Corpus = { starts: new Map(), links: "", entries: 0, averageLength: 0 };
  let total = 0;
  for (const [file, links, entries, words] of files) {
    corpus.starts.set(file, corpus.links.length);
    corpus.links += links;
    corpus.entries += entries;
    total += words;
  }
  return { ...corpus, averageLength: total / corpus.entries };
}

/**
 * BM25, in which an entry also earns part of the score of a word that only its neighbours in time hold.
 * An entry with none of the words scores nothing, unless it answers a question that has one.
 */
function scoresOf({ links, entries, averageLength }: Corpus, terms: [number, number[]][][]): Float64Array {
  const scores = new Float64Array(links.length);
  const matched = new Uint8Array(links.length);
  const earned = new Float64Array(links.length);
  const earn = (slot: number, score: number): void => {
    const more = score - (earned[slot] ?? 0);
    if (more <= 0) return;
    earned[slot] = score;
    scores[slot] = (scores[slot] ?? 0) + more;
  };
  const codes = Buffer.from(links, "latin1");
  const [apart, answers] = [LINK.apart.charCodeAt(0), LINK.answers.charCodeAt(0)];
  const follows = (slot: number): boolean => slot < codes.length && codes[slot] !== apart;
  for (const lists of terms) {
    const holders = Math.min(entries, lists.reduce((sum, [, numbers]) => sum + numbers.length, 0) / 3);
    const rarity = Math.log(1 + (entries - holders + 0.5) / (holders + 0.5));
    earned.fill(0);
    for (const [start, numbers] of lists)
      for (let at = 0; at < numbers.length; at += 3) {
        const slot = start + (numbers[at] ?? 0);
        const count = numbers[at + 1] ?? 0;
        const score =
          (rarity * count * (K1 + 1)) / (count + K1 * (1 - B + (B * (numbers[at + 2] ?? 0)) / averageLength));
        matched[slot] = 1;
        earn(slot, score);
        if (follows(slot + 1)) {
          const isAnswer = codes[slot + 1] === answers;
          if (isAnswer) matched[slot + 1] = 1;
          earn(slot + 1, score * (isAnswer ? LENT.answer : LENT.next));
          if (follows(slot + 2)) earn(slot + 2, score * LENT.twoAway);
        }
        if (follows(slot)) {
          earn(slot - 1, score * LENT.previous);
          if (follows(slot - 1)) earn(slot - 2, score * LENT.twoAway);
        }
      }
  }
  for (let slot = 0; slot < scores.length; slot++) if (!matched[slot]) scores[slot] = 0;
  return scores;
}

/** Of equal scores the later entry wins, since it may correct the earlier. */
function topSlots(scores: Float64Array, limit: number): number[] {
  const top: number[] = [];
  let least = 0;
  for (let slot = scores.length - 1; slot >= 0; slot--) {
    const score = scores[slot] ?? 0;
    if (score <= least) continue;
    top.splice(top.findLastIndex((other) => (scores[other] ?? 0) >= score) + 1, 0, slot);
    if (top.length > limit) top.pop();
    if (top.length === limit) least = scores[top[limit - 1] ?? 0] ?? 0;
  }
  return top;
}

function hitsAt(database: Sqlite, places: Place[]): (EntryHit & { stamp: number })[] {
  const sql = `SELECT '[' || coalesce(group_concat(
      '[' || place.key || ',{"memory":' || summary || ',"stamp":' || stamp || ',"entry":' || entry || '}]'), '') || ']'
    FROM json_each(?) AS place CROSS JOIN entries ON file = place.value ->> 0 AND position = place.value ->> 1
    CROSS JOIN files ON files.id = file`;
  const rows: [number, EntryHit & { stamp: number }][] = JSON.parse(
    database.value<string>(sql, JSON.stringify(places)) ?? "[]",
  );
  return rows.sort(([a], [b]) => a - b).map(([, hit]) => hit);
}
