import { readFileSync } from "node:fs";
import type { Portfolio } from "../../portfolio/portfolio.ts";
import type { Summary } from "../../portfolio/summary.ts";
import { isUnspaced, stem } from "../../portfolio/terms.ts";
import { bodyOf } from "../../portfolio/text-index.ts";
import type { Query } from "./query.ts";

interface Explanation {
  matchedIn: string[];
  snippet: string;
}

/** Where in a text the first match is, or -1. */
type Locate = (text: string) => number;

/** How a match begins, in lower case. A word's begins after a break, and runs on to its last letter. */
interface Start {
  text: string;
  isWord: boolean;
}

const LETTERS = /[a-z]*/y;
const HEAD_FIELDS = ["name", "triggers", "tags", "when_to_use", "description"] as const;
const BEFORE = 50;
const LENGTH = 160;
const SPELLED_OUT: Record<string, string> = { cpp: "c++", csharp: "c#", fsharp: "f#", dotnet: ".net" };

/** Says where a hit matched, with the words around the match. With `quoteBody` false, no text but the description is shown. */
export function explainer(portfolio: Portfolio, query: Query, quoteBody: boolean): (hit: Summary) => Explanation {
  const locate = locator(query);
  return (hit) => {
    const head = {
      name: hit.name,
      triggers: hit.triggers.join(", "),
      tags: hit.tags.join(", "),
      when_to_use: hit.whenToUse?.join("; ") ?? "",
      description: hit.description,
    };
    const matchedIn = HEAD_FIELDS.filter((field) => head[field] && locate(head[field]) >= 0);
    const field = matchedIn.at(-1);
    if (field && field !== "name") return { matchedIn, snippet: excerpt(head[field], locate) };
    const fromBody = !field && quoteBody && bodyExcerpt(portfolio, hit, locate);
    return {
      matchedIn: field ? matchedIn : ["content"],
      snippet: fromBody || hit.description.slice(0, LENGTH) || hit.name,
    };
  };
}

function locator({ words, stems, prefixes }: Query): Locate {
  const starts = [...new Set([...stems, ...prefixes])].flatMap((one): Start[] => {
    if (Object.hasOwn(SPELLED_OUT, one)) return [SPELLED_OUT[one] ?? one, one].map((text) => ({ text, isWord: false }));
    // Porter's stems end in i where the word has y.
    return [{ text: one.length > 3 ? one.replace(/i$/, "") : one, isWord: !isUnspaced(one) }];
  });
  // "approve" starts with "app" too, which is no match unless the query took "app" as a prefix.
  const isMatch = (found: string): boolean => {
    if (words.includes(found.toLowerCase())) return true;
    const word = found.replace(/(?<=[a-z])[A-Z].*/, "");
    return [found, word].some((form) => {
      const own = stem(form.toLowerCase());
      return /[^a-z]/.test(own) || stems.includes(own) || prefixes.some((start) => own.startsWith(start));
    });
  };
  const find = (text: string, lower: string, { text: start, isWord }: Start): number => {
    for (let at = lower.indexOf(start); at >= 0; at = lower.indexOf(start, at + 1)) {
      if (!isWord) return at;
      if (at > 0 && /^\w\w/.test(lower.slice(at - 1, at + 1))) continue;
      LETTERS.lastIndex = at + start.length;
      LETTERS.test(lower);
      if (isMatch(text.slice(at, LETTERS.lastIndex))) return at;
    }
    return -1;
  };
  // A pattern would do, but compiling one for each query takes longer than the search.
  return (text) => {
    // Only this letter is longer in lower case, which would shift every place after it.
    const lower = text.replaceAll("İ", "i").toLowerCase();
    let first = -1;
    for (const start of starts) {
      const at = find(text, lower, start);
      if (at >= 0 && (first < 0 || at < first)) first = at;
    }
    return first;
  };
}

/** Most bodies can be quoted straight from the file, which spares parsing a page of them. */
function bodyExcerpt(portfolio: Portfolio, hit: Summary, locate: Locate): string {
  try {
    const text = hit.type === "memory" ? "" : readFileSync(portfolio.folders.file(hit.path), "utf8");
    const body = text.slice(text.indexOf("\n---") + 4);
    const quoted = text.startsWith("---") && !body.includes("\ufffd") && excerpt(body, locate);
    if (quoted) return quoted;
  } catch {
    // The full reader below finds no element either.
  }
  const element = portfolio.load(hit)?.element;
  return element ? excerpt(bodyOf(element), locate) : "";
}

function excerpt(text: string, locate: Locate): string {
  const at = locate(text);
  if (at < 0) return "";
  const from = Math.max(0, Math.min(at - BEFORE, text.length - LENGTH));
  const to = from + LENGTH;
  const whole = text.slice(from, to).replace(/^[\udc00-\udfff]|[\ud800-\udbff]$/g, "");
  const trimmed = (from > 0 ? whole.replace(/^[a-z]{1,20}\s/i, "") : whole).replace(/\s{2,}|[^\S ]/g, " ").trim();
  return `${from > 0 ? "…" : ""}${to < text.length ? `${trimmed.replace(/ [a-z]{1,20}$/i, "")}…` : trimmed}`;
}
