import { keywordsOf, stem, wordsOf } from "../../portfolio/terms.ts";

export interface Rankable {
  name: string;
  description: string;
  tags: string[];
}

const WEIGHTS = [3, 2, 1];

/** Ranks a short list that has no index, such as a collection's: rarer words and words in the name count for more. */
export function rankListings<T extends Rankable>(listings: T[], query: string): T[] {
  const wanted = keywordsOf(query).map(stem);
  const weights = listings.map(({ name, tags, description }) => {
    const fields = [name, tags.join(" "), description].map((text) => wordsOf(text).map(stem));
    return wanted.map(
      (term) =>
        WEIGHTS[
          fields.findIndex((words) => words.some((word) => word === term || (term.length > 2 && word.startsWith(term))))
        ] ?? 0,
    );
  });
  const rarity = wanted.map((_term, at) =>
    Math.log(1 + listings.length / (weights.filter((row) => row[at]).length || 1)),
  );
  return listings
    .map((listing, row) => ({
      listing,
      score: rarity.reduce((sum, value, at) => sum + value * (weights[row]?.[at] ?? 0), 0),
    }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .map(({ listing }) => listing);
}
