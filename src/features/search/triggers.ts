import { caseless } from "../../base/names.ts";
import type { Summary } from "../../portfolio/summary.ts";
import { stem, wordsOf } from "../../portfolio/terms.ts";

const COMMON_VERBS = `analyze audit automate build convert debug deploy design diagnose document edit evaluate explain fix generate
  implement integrate migrate monitor optimize orchestrate plan refactor research review secure summarize teach test translate validate write`;

/** For each verb, the elements that it triggers, with those that declare it first. */
export function triggerMap(summaries: Summary[]): Map<string, { summary: Summary; declared: boolean }[]> {
  const verbs = new Map(COMMON_VERBS.split(/\s+/).map((verb) => [stem(verb), verb]));
  const map: ReturnType<typeof triggerMap> = new Map();
  const add = (summary: Summary, words: string[], declared: boolean): void => {
    for (const verb of new Set(words)) {
      const list = map.get(verb) ?? [];
      list.push({ summary, declared });
      map.set(verb, list);
    }
  };
  for (const summary of summaries) add(summary, summary.triggers.map(caseless), true);
  // Files from other tools declare no triggers, so theirs are read from the name, and then from the description.
  for (const field of ["name", "description"] as const) {
    for (const summary of summaries.filter(({ triggers }) => triggers.length === 0)) {
      const found = (text: string): string[] => wordsOf(text).flatMap((word) => verbs.get(stem(word)) ?? []);
      add(
        summary,
        found(summary[field]).filter((verb) => field === "name" || !found(summary.name).includes(verb)),
        false,
      );
    }
  }
  return map;
}
