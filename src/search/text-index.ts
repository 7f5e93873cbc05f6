import { fullText } from "../elements/element.ts";
import { asTexts } from "../elements/fields.ts";
import type { TextIndex } from "../portfolio/indexer.ts";

export const textIndex: TextIndex = {
  schema: `CREATE VIRTUAL TABLE words USING fts5(name, triggers, tags, description, content,
    tokenize = 'porter unicode61 remove_diacritics 2')`,
  add(database, id, element) {
    const { name, description, metadata } = element;
    const [triggers = "", tags = ""] = [metadata.triggers, metadata.tags].map((list) => asTexts(list).join(" "));
    database.run(
      "INSERT INTO words (rowid, name, triggers, tags, description, content) VALUES (?, ?, ?, ?, ?, ?)",
      id,
      name,
      triggers,
      tags,
      description,
      fullText(element),
    );
  },
  remove(database, id) {
    database.run("DELETE FROM words WHERE rowid = ?", id);
  },
};
