import { type Fields, isFields } from "../../base/fields.ts";
import { redactText } from "../../base/secrets.ts";

const PURGED = "[purged]";
/** So many words in a row are a quotation. A shorter text is quoted only by all of its words. */
const RUN = 6;
/** A record may have cut a long word short. */
const WORD_LENGTH = 32;
const WORD =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{So}]|(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}])[\p{L}\p{N}\p{M}])+/gu;
const ESCAPE = /\\+(?:[nrt]|u[0-9a-f]{4})?/g;
/** What a record means rests on these, and none holds an entry's text. */
const STRUCTURE = new Set(
  "id approval_id digest call time timestamp workspace operation verdict route status code tool agent path conduct needs outcome level category source".split(
    " ",
  ),
);
/** Beneath these, all keys are the caller's. */
const FREE_FORM = ["params", "parameters", "data"];
const BESIDE_CONTENT = ["tags", "metadata", "source"];

/** Recognises texts in records, which may hold them cut short, escaped, folded or with credentials redacted. */
export class Quotations {
  private readonly runs = new Map<number, Set<string>>();
  private readonly words = new Set<string>();
  private readonly wordless: string[] = [];

  constructor(texts: Iterable<string>) {
    for (const text of texts) {
      const own = wordsIn(text);
      for (const word of own) this.words.add(word);
      if (own.length === 0 && text.trim()) this.wordless.push(text.trim());
      for (const words of own.length ? [own, wordsIn(redactText(text))] : []) {
        // Records keep the start of a text, which can be few words if they are long.
        const start = wordsIn(text.slice(0, 200)).slice(0, RUN);
        for (const run of [...runsOf(words, Math.min(RUN, words.length)), ...(text.length > 200 ? [start] : [])])
          if (run.length)
            this.runs.set(run.length, (this.runs.get(run.length) ?? new Set<string>()).add(run.join(" ")));
      }
    }
  }

  areIn(text: string): boolean {
    const words = wordsIn(text);
    return (
      this.wordless.some((one) => text.includes(one)) ||
      [...this.runs].some(([length, known]) => runsOf(words, length).some((run) => known.has(run.join(" "))))
    );
  }

  /** A copy of a record in which each string that quotes a text is blanked. */
  blank(value: unknown, freeForm = false): unknown {
    if (typeof value === "string") return this.areIn(value) ? PURGED : value;
    if (Array.isArray(value)) return value.map((item) => this.blank(item, freeForm));
    if (!isFields(value)) return value;
    const copy: Fields = Object.fromEntries(
      Object.entries(value).map(([key, inner]) => {
        if (!freeForm && STRUCTURE.has(key)) return [key, inner];
        // The words by which an entry was selected are a piece of it.
        if (key === "query" && typeof inner === "string" && this.selects(inner)) return [key, PURGED];
        return [key, this.blank(inner, freeForm || FREE_FORM.includes(key))];
      }),
    );
    if (copy.content === PURGED) for (const key of BESIDE_CONTENT) delete copy[key];
    return copy;
  }

  private selects(query: string): boolean {
    const known = [...this.words];
    return this.areIn(query) || wordsIn(query).every((word) => known.some((one) => one.includes(word)));
  }
}

function wordsIn(text: string): string[] {
  return (text.toLowerCase().replace(ESCAPE, " ").match(WORD) ?? []).map((word) => word.slice(0, WORD_LENGTH));
}

function runsOf(words: string[], length: number): string[][] {
  return Array.from({ length: Math.max(words.length - length + 1, 0) }, (_, at) => words.slice(at, at + length));
}
