import { distance } from "fastest-levenshtein";
import { MIN_PREFIX, stem } from "../../portfolio/terms.ts";
import type { Sqlite } from "../../storage/sqlite.ts";

type Vocabulary = [term: string, count: number][];

const MIN_CORRECTED = 4;
const MAX_CORRECTED = 40;
const SHORT_WORD = 5;

/** Finds the indexed stems that a word may be a typo of. One corrector serves one query, and reads the heads' words once. */
export function corrector(database: Sqlite): (word: string) => string[] {
  const read = (from: string, ...values: string[]): Vocabulary =>
    JSON.parse(
      database.value<string>(`SELECT json_group_array(json_array(term, doc)) FROM ${from}`, ...values) ?? "[]",
    );
  let ofHeads: Vocabulary | undefined;
  return (word) => {
    if (word.length < MIN_CORRECTED || word.length > MAX_CORRECTED || /\d/.test(word)) return [];
    ofHeads ??= read("(SELECT term, doc * 10 AS doc FROM head_terms)");
    // The vocabulary of bodies is large, so only words with the same first letter are tried there.
    const ofBodies = read("body_terms WHERE term >= ?1 AND term < ?1 || char(1114111)", word.slice(0, 1));
    return nearest(word, [...ofHeads, ...ofBodies]);
  };
}

function nearest(word: string, vocabulary: Vocabulary): string[] {
  const first = word.slice(0, 1);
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
