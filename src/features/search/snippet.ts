import { readFileSync } from "node:fs";
import type { Portfolio } from "../../portfolio/portfolio.ts";
import type { Summary } from "../../portfolio/summary.ts";
import { isUnspaced } from "../../portfolio/terms.ts";
import { bodyOf } from "../../portfolio/text-index.ts";

export interface Explanation {
  matchedIn: string[];
  snippet: string;
}

const HEAD_FIELDS = ["name", "triggers", "tags", "description"] as const;
const BEFORE = 50;
const LENGTH = 160;
const SPELLED_OUT: Record<string, string> = {
  cpp: "c\\+\\+|cpp",
  csharp: "c#|csharp",
  fsharp: "f#|fsharp",
  dotnet: "\\.net|dotnet",
};

/** Says where a hit matched, with the words around the match. With `quoteBody` false, no text but the description is shown. */
export function explainer(portfolio: Portfolio, stems: string[], quoteBody: boolean): (hit: Summary) => Explanation {
  const starts = stems.map((stem) => {
    if (Object.hasOwn(SPELLED_OUT, stem)) return SPELLED_OUT[stem];
    // Porter's stems end in i where the word has y.
    return isUnspaced(stem)
      ? stem
      : `${/^\w/.test(stem) ? "\\b" : ""}${stem.length > 3 ? stem.replace(/i$/, "") : stem}`;
  });
  const pattern = new RegExp(starts.join("|"), "i");
  return (hit) => {
    const head = {
      name: hit.name,
      triggers: hit.triggers.join(", "),
      tags: hit.tags.join(", "),
      description: hit.description,
    };
    const matchedIn = HEAD_FIELDS.filter((field) => pattern.test(head[field]));
    const field = matchedIn.at(-1);
    if (field && field !== "name") return { matchedIn, snippet: excerpt(head[field], pattern) };
    const fromBody = !field && quoteBody && excerpt(quickText(portfolio, hit, pattern), pattern);
    return {
      matchedIn: field ? matchedIn : ["content"],
      snippet: fromBody || hit.description.slice(0, LENGTH) || hit.name,
    };
  };
}

/** Most bodies can be quoted straight from the file, which spares parsing a page of them. */
function quickText(portfolio: Portfolio, hit: Summary, pattern: RegExp): string {
  try {
    const text = hit.type === "memory" ? "" : readFileSync(portfolio.folders.file(hit.path), "utf8");
    const body = text.slice(text.indexOf("\n---") + 4);
    if (text.startsWith("---") && pattern.test(body) && !body.includes("\ufffd")) return body;
  } catch {
    // The full reader below finds no element either.
  }
  const element = portfolio.load(hit)?.element;
  return element ? bodyOf(element) : "";
}

function excerpt(text: string, pattern: RegExp): string {
  const at = text.search(pattern);
  if (at < 0) return "";
  const from = Math.max(0, Math.min(at - BEFORE, text.length - LENGTH));
  const to = from + LENGTH;
  const whole = text.slice(from, to).replace(/^[\udc00-\udfff]|[\ud800-\udbff]$/g, "");
  const trimmed = (from > 0 ? whole.replace(/^[a-z]{1,20}\s/i, "") : whole).replace(/\s+/g, " ").trim();
  return `${from > 0 ? "…" : ""}${to < text.length ? `${trimmed.replace(/ [a-z]{1,20}$/i, "")}…` : trimmed}`;
}
