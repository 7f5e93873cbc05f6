import { Unreadable } from "../../base/failure.ts";
import { asText, asTexts, type Fields, foldKey } from "../../base/fields.ts";
import { isPolicyKey } from "../policy.ts";
import { isoDate } from "./dates.ts";
import { DATE_KEYS, LIST_KEYS, TEXT_KEYS, usualKey } from "./keys.ts";
import { dumpYaml } from "./yaml.ts";

type Note = (key: string, message: string) => void;

/** Gives known keys their usual spelling and shape. `asWritten` reads the same keys with every scalar as text. */
export function tidyFields(data: Fields, asWritten: () => Fields, note: Note): Fields {
  const fields = new Map<string, unknown>();
  for (const [spelling, value] of Object.entries(data)) {
    const key = usualKey(spelling) ?? spelling;
    if (fields.has(key)) {
      if (isPolicyKey(key)) throw new Unreadable(`"${key}" is given twice. Join the two blocks`);
      // Between two spellings of one key, snake_case wins, as it does in Dollhouse.
      if (!spelling.includes("_")) continue;
    }
    if (key !== spelling && /^[A-Z]/.test(spelling)) note(spelling, `was read as "${key}"`);
    if (value === null && usualKey(key)) continue;
    fields.set(
      key,
      tidyValue(
        key,
        value,
        () => asWritten()[spelling] ?? value,
        (message) => note(spelling, message),
      ),
    );
  }
  return Object.fromEntries(fields);
}

function tidyValue(key: string, value: unknown, asWritten: () => unknown, note: (message: string) => void): unknown {
  if (TEXT_KEYS.includes(key))
    return key === "version" ? version(text(value, asWritten, note), note, value) : text(value, asWritten, note, key);
  if (LIST_KEYS.includes(key)) return list(value, asWritten, note);
  if (!DATE_KEYS.includes(key)) return value;
  const date = isoDate(unquoted(asText(value)));
  if (date && date !== value) note(`was read as ${date}`);
  return date ?? value;
}

function text(value: unknown, asWritten: () => unknown, note: (message: string) => void, key = ""): unknown {
  if (typeof value === "number" || typeof value === "boolean") return asText(asWritten());
  if (typeof value === "string") {
    const bare = foldKey(key) === "instructions" ? value : unquoted(value);
    if (bare !== value) note("curly quotes were read as quotes");
    return bare;
  }
  if (Array.isArray(value) && value.every((item) => typeof item !== "object")) {
    note("a list was read as text");
    return value.join(key === "instructions" ? "\n" : ", ");
  }
  // Indented lines of the form "Use when: x" are a map to YAML, and prose to whoever typed them.
  if (["name", "description", "instructions"].includes(key)) {
    note("nested YAML was read as text");
    return dumpYaml(value).trimEnd();
  }
  return value;
}

function version(value: unknown, note: (message: string) => void, parsed: unknown): unknown {
  if (typeof value !== "string" || !/^\d+(\.\d+)?$/.test(value)) return value;
  const padded = value.includes(".") ? `${value}.0` : `${value}.0.0`;
  if (typeof parsed === "number") note(`was read as ${padded}`);
  return padded;
}

function list(value: unknown, asWritten: () => unknown, note: (message: string) => void): unknown {
  if (Array.isArray(value) && value.some((item) => typeof item === "object" && item !== null)) return value;
  if (typeof value === "object" && !Array.isArray(value)) return value;
  if (!Array.isArray(value)) note("text was read as a comma-separated list");
  const items = asTexts([value].flat().every((item) => typeof item === "string") ? value : asWritten());
  const bare = items.map(unquoted);
  if (bare.some((item, at) => item !== items[at])) note("curly quotes were read as quotes");
  return bare;
}

function unquoted(value: string): string {
  return /^[“„][^“”]*[”“]$|^‘[^‘]*’$/.test(value) ? value.slice(1, -1) : value;
}
