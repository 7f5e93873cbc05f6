import type { Element } from "../../elements/element.ts";
import type { Call } from "../../pipeline/call.ts";
import type { Summary } from "../../portfolio/summary.ts";
import { keywordsOf, stem } from "../../portfolio/terms.ts";
import { bodyOf, headOf } from "../../portfolio/text-index.ts";
import { rank } from "./rank.ts";

interface Similar extends Summary {
  similarity: number;
  sharedTerms: string[];
}

const COMPARED_LENGTH = 20_000;
const PROBE_TERMS = 24;
const MIN_CANDIDATES = 30;
const SHOWN_TERMS = 5;

/**
 * Jaccard overlap of terms, each weighted by the information it carries (its rarity).
 * The index picks the few elements that are worth comparing, so the rest are never read.
 */
export function similarTo(call: Call, path: string, element: Element, limit: number): Similar[] {
  const { portfolio } = call;
  return portfolio.indexer.use("text", (database) => {
    const hidden = call.otherProjects();
    const total = database.value<number>("SELECT count(*) FROM files") ?? 1;
    const counts = new Map<string, number>();
    const count = (term: string): number => {
      const sql =
        "SELECT max(coalesce((SELECT doc FROM head_terms WHERE term = ?1), 1), coalesce((SELECT doc FROM body_terms WHERE term = ?1), 1))";
      if (!counts.has(term)) counts.set(term, database.value<number>(sql, term) ?? 1);
      return counts.get(term) ?? 1;
    };
    const weigh = (terms: string[]): number =>
      terms.reduce((sum, term) => sum + Math.log((total + 1) / count(term)), 0);
    const own = termsOf(element);
    const byRarity = [...own.keys()].sort((a, b) => count(a) - count(b));
    const probes = [
      ...keywordsOf(headOf(element).join(" ")).slice(0, PROBE_TERMS),
      ...byRarity
        .filter((term) => count(term) > 1)
        .slice(0, PROBE_TERMS)
        .map((term) => own.get(term) ?? term),
    ];
    if (probes.length === 0) return [];
    const match = probes.map((word) => `"${word}"`).join(" OR ");
    const candidates = rank(
      database,
      {
        clauses: [
          { table: "heads", match, weight: 1 },
          { table: "bodies", match, weight: 1 },
        ],
        words: probes,
      },
      call.types(),
      Math.max(MIN_CANDIDATES, limit + 1),
      hidden,
    ).hits;
    return candidates
      .flatMap((candidate): Similar[] => {
        const other = candidate.path === path ? undefined : portfolio.load(candidate, false)?.element;
        if (!other) return [];
        const theirs = termsOf(other);
        const shared = byRarity.filter((term) => theirs.has(term));
        const similarity = weigh(shared) / (weigh([...new Set([...own.keys(), ...theirs.keys()])]) || 1);
        return [
          {
            ...candidate,
            similarity: Math.round(similarity * 1000) / 1000,
            sharedTerms: shared.slice(0, SHOWN_TERMS).map((term) => own.get(term) ?? term),
          },
        ];
      })
      .sort((a, b) => b.similarity - a.similarity)
      .slice(0, limit);
  });
}

/** Each stem, with a word that has it. */
function termsOf(element: Element): Map<string, string> {
  const text = `${headOf(element).join(" ")} ${bodyOf(element).slice(0, COMPARED_LENGTH)}`;
  return new Map(keywordsOf(text).map((word) => [stem(word), word]));
}
