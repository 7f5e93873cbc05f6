import { isDeepStrictEqual } from "node:util";
import { parse, stringify } from "smol-toml";
import { asFields, type Fields } from "../../base/fields.ts";
import { parseSettings } from "../../clients/settings-files.ts";

type TablePath = [section: string, name: string];

/** Edits to one `[section.name]` table. Each is checked by parsing, since the table is found by its lines. */
export const tomlFile = {
  read: (text: string): Fields => parseSettings(".toml", text),

  set(text: string, [section, name]: TablePath, value: Fields): string {
    if (isDeepStrictEqual(asFields(tomlFile.read(text)[section])[name], value)) return text;
    const rest = tomlFile.remove(text, [section, name]);
    const table = `${rest.trim() ? (rest.endsWith("\n") ? "\n" : "\n\n") : ""}${stringify({ [section]: { [name]: value } }).trim()}\n`;
    const result = rest + (text.includes("\r\n") ? table.replaceAll("\n", "\r\n") : table);
    parse(result);
    return result;
  },

  remove(text: string, [section, name]: TablePath): string {
    const header = new RegExp(`^\\s*\\[\\s*${section}\\s*\\.\\s*(["']?)${name}\\1\\s*[.\\]]`);
    let inside = false;
    const lines = text.split(/(?<=\n)/);
    const kept = lines.filter((line) => {
      if (/^\s*\[/.test(line)) inside = header.test(line);
      return !inside || /^\s*(#|$)/.test(line);
    });
    const result = kept.length === lines.length ? text : kept.join("").replace(/(\r?\n)\s*$/, "$1");
    const expected = tomlFile.read(text);
    const actual = tomlFile.read(result);
    delete asFields(expected[section])[name];
    if (!isDeepStrictEqual({ [section]: {}, ...actual }, { [section]: {}, ...expected }))
      throw new Error(`${name} is not written as a [${section}.${name}] table`);
    return result;
  },
};
