import { asText, asTexts, pick } from "../base/fields.ts";
import { type Element, fullText } from "../elements/element.ts";
import { memoryRules, openEntries } from "../elements/memory/memory.ts";
import type { Sqlite } from "../storage/sqlite.ts";
import { whenToUseOf } from "./summary.ts";
import { contentWordsOf, indexable } from "./terms.ts";

const OPTIONS = "content = '', contentless_delete = 1, tokenize = 'porter unicode61 remove_diacritics 2'";

/**
 * Two tables, so that each has its own word statistics: a word that is in every body
 * can still be rare, and telling, among names and descriptions.
 */
export const TEXT_SCHEMA = `
  CREATE VIRTUAL TABLE heads USING fts5(name, triggers, tags, description, when_to_use, ${OPTIONS});
  CREATE VIRTUAL TABLE bodies USING fts5(body, ${OPTIONS});
  INSERT INTO bodies (bodies, rank) VALUES ('hashsize', 8388608), ('automerge', 16);
  CREATE VIRTUAL TABLE head_terms USING fts5vocab(heads, row);
  CREATE VIRTUAL TABLE body_terms USING fts5vocab(bodies, row)`;

export interface IndexedText {
  head: string[];
  body: string;
}

export function textOf(element: Element): IndexedText {
  return { head: headOf(element).map(indexable), body: indexable(bodyOf(element)) };
}

export function addText(database: Sqlite, id: number, { head, body }: IndexedText): void {
  database.run(
    "INSERT INTO heads (rowid, name, triggers, tags, description, when_to_use) VALUES (?, ?, ?, ?, ?, ?)",
    id,
    ...head,
  );
  database.run("INSERT INTO bodies (rowid, body) VALUES (?, ?)", id, body);
}

export function removeText(database: Sqlite, id: number): void {
  database.run("DELETE FROM heads WHERE rowid = ?", id);
  database.run("DELETE FROM bodies WHERE rowid = ?", id);
}

export function headOf({ name, description, metadata }: Element): string[] {
  const spaced =
    name === name.toLowerCase() ? name : name.replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu}{2})(?=\p{Lu}\p{Ll}{2})/gu, " ");
  const tags = [...asTexts(metadata.tags), ...asTexts(metadata.keywords), asText(metadata.category)];
  return [
    spaced === name ? name : `${name} ${spaced}`,
    asTexts(metadata.triggers).join(" "),
    tags.join(" "),
    description,
    // BM25 marks a long head down, and half of an example request is stop words.
    whenToUseOf(metadata).flatMap(contentWordsOf).join(" "),
  ];
}

/** Of a memory, only the entries that may be shown. */
export function bodyOf(element: Element): string {
  const entries = element.type === "memory" && memoryRules(element).searchable ? openEntries(element).entries : [];
  const goal = pick(element.metadata.goal, "template") ?? element.metadata.goal;
  return [
    fullText(element),
    asText(goal),
    asText(element.metadata.systemPrompt),
    ...entries.map(({ content, tags }) => `${content} ${tags.join(" ")}`),
  ]
    .filter(Boolean)
    .join("\n");
}
