import { distance } from "fastest-levenshtein";
import { isUnspaced, keywordsOf, stem } from "../../portfolio/terms.ts";
import type { Sqlite } from "../../storage/sqlite.ts";

/** A query in FTS5's syntax. Each word is quoted, so nothing that was typed is syntax. */
export interface Query {
  heads: string;
  bodies: string;
  /** What a matching word starts with. */
  stems: string[];
}

const MAX_WORDS = 32;
const MAX_CORRECTED_WORDS = 6;
const MIN_PREFIX = 3;
const MIN_CORRECTED = 4;
const SHORT_WORD = 5;

/** A word is taken as it is if the portfolio has it; else as the start of a word; else as a typo of one. */
export function buildQuery(database: Sqlite, text: string, fuzzy: boolean): Query | undefined {
  const occurs = (table: "heads" | "bodies", term: string): boolean =>
    database.value(`SELECT 1 FROM ${table} WHERE ${table} MATCH ? LIMIT 1`, term) !== undefined;
  const heads: string[] = [];
  const bodies: string[] = [];
  const stems: string[] = [];
  let corrected = 0;
  for (const word of keywordsOf(text).slice(0, MAX_WORDS)) {
    const exact = word.length === 1 && isUnspaced(word) ? `"${word}"*` : `"${word}"`;
    const prefix = word.length >= MIN_PREFIX ? `"${word}"*` : exact;
    const inHeads = occurs("heads", exact);
    const inBodies = inHeads || occurs("bodies", exact);
    const known = inBodies || occurs("heads", prefix) || occurs("bodies", prefix);
    const guesses = known || !fuzzy || ++corrected > MAX_CORRECTED_WORDS ? [] : corrections(database, word);
    heads.push(inHeads ? exact : prefix, ...guesses.map((guess) => `"${guess}"*`));
    bodies.push(inBodies ? exact : prefix, ...guesses.map((guess) => `"${guess}"*`));
    stems.push(stem(word), ...guesses);
  }
  return stems.length ? { heads: heads.join(" OR "), bodies: bodies.join(" OR "), stems } : undefined;
}

function corrections(database: Sqlite, word: string): string[] {
  if (word.length < MIN_CORRECTED || /\d/.test(word)) return [];
  const first = word.slice(0, 1);
  // The vocabulary of bodies is large, so only words with the same first letter are tried there.
  const sql = `SELECT json_group_array(json_array(term, doc)) FROM (
    SELECT term, doc * 10 AS doc FROM head_terms UNION ALL SELECT term, doc FROM body_terms WHERE term >= ?1 AND term < ?1 || char(1114111))`;
  const vocabulary: [string, number][] = JSON.parse(database.value<string>(sql, first) ?? "[]");
  const swapped = [...word].map(
    (_letter, at) => word.slice(0, at) + word.charAt(at + 1) + word.charAt(at) + word.slice(at + 2),
  );
  const forms = [...new Set([word, stem(word)])];
  const transposed = new Set(swapped.map(stem));
  const allowed = word.length >= 8 ? 2 : 1;
  const scored = vocabulary
    .filter(([term]) => term.length >= MIN_PREFIX && Math.abs(term.length - word.length) <= 6)
    // A short word with another first letter is seldom a typo: "blog" is not "log".
    .filter(([term]) => word.length > SHORT_WORD || term.startsWith(first) || transposed.has(term))
    .map(([term, count]) => ({
      term,
      count,
      apart: transposed.has(term) ? 0.5 : Math.min(...forms.map((form) => distance(form, term))),
    }))
    .filter(({ apart }) => apart <= allowed)
    .sort((a, b) => a.apart - b.apart || b.count - a.count);
  return [...new Set(scored.filter(({ apart }) => apart === scored[0]?.apart).map(({ term }) => term))].slice(0, 2);
}
