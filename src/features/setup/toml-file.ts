import { isDeepStrictEqual } from "node:util";
import { stringify } from "smol-toml";
import { asFields, type Fields, isFields } from "../../base/fields.ts";
import { parseSettings } from "../../clients/settings-files.ts";

type TablePath = [section: string, name: string];

/** A header, or a key with its value, as written. `data` is what it adds to the file. */
interface Statement {
  text: string;
  data: Fields;
}

/** Edits to one entry of a section, be it a table, dotted keys or inline. Each is checked by parsing. */
export const tomlFile = {
  read: (text: string): Fields => parseSettings(".toml", text),

  set(text: string, [section, name]: TablePath, value: Fields): string {
    const data = tomlFile.read(text);
    if (isDeepStrictEqual(asFields(data[section])[name], value)) return text;
    if (data[section] !== undefined && !isFields(data[section])) throw new Error(`${section} is not a table`);
    const rest = tomlFile.remove(text, [section, name]);
    const table = `${rest.trim() ? (rest.endsWith("\n") ? "\n" : "\n\n") : ""}${stringify({ [section]: { [name]: value } }).trim()}\n`;
    // An inline table cannot be added to from outside.
    const inline = editInline(rest, section, (opening, members) => {
      const isEmpty = /^\s*(#.*\s*)*\}/.test(members);
      return `${opening} ${name} = ${inlineValue(value)}${isEmpty ? "" : ","}${/^\s/.test(members) ? "" : " "}${members}`;
    });
    const result = inline ?? rest + (text.includes("\r\n") ? table.replaceAll("\n", "\r\n") : table);
    return checked(result, { ...data, [section]: { ...asFields(data[section]), [name]: value } }, [section, name]);
  },

  remove(text: string, [section, name]: TablePath): string {
    const data = tomlFile.read(text);
    const { [name]: entry, ...others } = asFields(data[section]);
    if (entry === undefined) return text;
    const result =
      editInline(text, section, (opening, members) => withoutMember(opening, members, name)) ??
      statementsOf(text)
        .flatMap((statement) => (name in asFields(statement.data[section]) ? [] : statement.text))
        .join("")
        .replace(/(\r?\n)\s*$/, "$1");
    return checked(result, { ...data, [section]: others }, [section, name]);
  },
};

function checked(text: string, expected: Fields, [section, name]: TablePath): string {
  if (isDeepStrictEqual({ [section]: {}, ...tryRead(text) }, expected)) return text;
  throw new Error(`${section}.${name} cannot be changed without touching other settings`);
}

function tryRead(text: string): Fields | undefined {
  try {
    return tomlFile.read(text);
  } catch {
    return undefined;
  }
}

/** A statement ends on the first line with which it parses, so a value's lines are never taken for headers. */
function statementsOf(text: string): Statement[] {
  const statements: Statement[] = [];
  let header = "";
  let open = "";
  for (const line of text.split(/(?<=\n)/)) {
    open += line;
    const isHeader = /^\s*\[/.test(open);
    const data = /^\s*(#|$)/.test(open) ? {} : tryRead(isHeader ? open : header + open);
    if (!data) continue;
    statements.push({ text: open, data });
    if (isHeader) header = open;
    open = "";
  }
  return statements;
}

/** Undefined unless the file says `section = { … }`. `edit` gets that statement, split after its brace. */
function editInline(
  text: string,
  section: string,
  edit: (opening: string, members: string) => string,
): string | undefined {
  const start = new RegExp(`^\\s*(["']?)${section}\\1\\s*=\\s*\\{`);
  const statements = statementsOf(text);
  const found = statements.find((one) => start.test(one.text) && Object.keys(one.data)[0] === section);
  const opening = found && start.exec(found.text)?.[0];
  if (!opening) return undefined;
  return statements.map((one) => (one === found ? edit(opening, one.text.slice(opening.length)) : one.text)).join("");
}

/** A member ends at the first comma or brace before which it parses. */
function withoutMember(opening: string, members: string, name: string): string {
  const kept: string[] = [];
  let start = 0;
  for (const { 0: mark, index } of members.matchAll(/[,}]/g)) {
    const member = members.slice(start, index);
    const data = tryRead(`table = {${member}}`);
    if (!data) continue;
    if (!(name in asFields(data.table))) kept.push(member);
    start = index + 1;
    if (mark === "}") return opening + kept.join(",") + members.slice(index);
  }
  return opening + members;
}

function inlineValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inlineValue).join(", ")}]`;
  if (!isFields(value)) return stringify({ value }).replace("value = ", "").trim();
  const keyOf = (key: string): string => (/^[\w-]+$/.test(key) ? key : JSON.stringify(key));
  return `{ ${Object.entries(value)
    .map(([key, inner]) => `${keyOf(key)} = ${inlineValue(inner)}`)
    .join(", ")} }`;
}
