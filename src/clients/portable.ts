import { asBoolean, asFields, asText, asTexts, type Fields, isFields, pick, withoutUndefined } from "../base/fields.ts";
import { slug } from "../base/names.ts";
import type { Source } from "../elements/edit.ts";
import { type Element, fullText } from "../elements/element.ts";
import { parseDocument } from "../elements/format/document.ts";
import { frameBody } from "../elements/format/layout.ts";
import { dumpYaml } from "../elements/format/yaml.ts";
import { digest } from "../storage/files.ts";

/** A file in another tool's format, and what it could not hold. */
export interface Exported {
  name: string;
  bytes: Buffer;
  lost: string[];
  /** How the client would let it do more than it may. */
  widens?: string[];
  /** Keys of the element that the client acts on. */
  kept?: string[];
}

export const PERSON_ONLY = "disable-model-invocation";

const SPEC_KEYS = ["license", "compatibility", "allowed-tools", "metadata"];
/** Troupe's and Dollhouse's bookkeeping keys, which are dropped without a warning. */
const BOOKKEEPING = ["type", "format_version", "unique_id", "custom", "local_only"];
const NAME_LENGTH = 64;
const DESCRIPTION_LENGTH = 1024;
const COMPATIBILITY_LENGTH = 500;

/** Lower-case ASCII letters, digits and single hyphens, which is all that some clients take. */
export function portableName(name: string): string {
  const full = slug(name.normalize("NFKD").replace(/\p{M}/gu, ""));
  const ascii = full.replace(/[^a-z0-9]+/g, "-").replace(/^-|-$/g, "");
  return ascii && ascii === full && ascii.length <= NAME_LENGTH
    ? ascii
    : `${ascii.slice(0, 50).replace(/-$/, "") || "element"}-${digest(name, 6)}`;
}

export function descriptionOf(element: Element): string {
  return element.description.trim()
    ? element.description
    : `${element.name}: ${fullText(element)
        .trim()
        .split("\n", 1)[0]
        ?.replace(/^#+\s*/, "")
        .slice(0, 200)}`;
}

export function markdownFile(head: Fields, body: string): Buffer {
  // Some readers cut the front matter at the first "---", even inside a value.
  const plain = dumpYaml(withoutUndefined(head));
  const yaml = plain.includes("---") ? quotedYaml(head) : plain;
  return Buffer.from(`---\n${yaml}---\n${frameBody(body)}`);
}

export function lostKeys({ metadata }: Element, kept: string[]): string[] {
  const lost = Object.keys(metadata).filter(
    (key) => !kept.includes(key) && !BOOKKEEPING.includes(key) && !isEmpty(metadata[key]),
  );
  return lost.map((key) =>
    key === "gatekeeper" ? "gatekeeper (its policy holds only while it is active in Troupe)" : key,
  );
}

export function isPersonOnly({ metadata }: Element): boolean {
  return asBoolean(pick(metadata, PERSON_ONLY) ?? pick(metadata.metadata, PERSON_ONLY)) === true;
}

/** A JSON string is valid TOML once DEL is escaped. Long text keeps its lines, to stay readable. */
export function tomlText(text: string, multiline = false): string {
  const escaped = (part: string): string => JSON.stringify(part).slice(1, -1).replaceAll("\x7f", "\\u007f");
  return multiline ? `"""\n${text.split("\n").map(escaped).join("\n")}"""` : `"${escaped(text)}"`;
}

/** Whether other tools would read this file as Troupe does: UTF-8, the usual keys, and all its text in the body. */
export function readsAlike({ bytes, element }: Source, allowInvalidYaml = false): boolean {
  const { decoded, layout, data, validYaml } = parseDocument(bytes, "markdown");
  const plain =
    decoded.encoding === "utf-8" &&
    !decoded.marked &&
    layout.opening === "---\n" &&
    (allowInvalidYaml || layout.yaml === validYaml);
  return (
    plain &&
    data.name === element.name &&
    Boolean(data.description) &&
    data.description === element.description &&
    !element.content &&
    !("instructions" in data)
  );
}

/**
 * A `SKILL.md` by the Agent Skills specification. With `extraKeys`, other keys stay at the top level.
 * `personOnly` always does, since no client would find it under `metadata`.
 */
export function skillFile(source: Source, extraKeys = false, personOnly = isPersonOnly(source.element)): Exported {
  const { element, bytes } = source;
  const { gatekeeper, metadata: own, ...others } = element.metadata;
  const name = portableName(element.name);
  const whole = descriptionOf(element);
  // Claude Code takes this key as text.
  const listed = Array.isArray(others.when_to_use);
  if (listed) others.when_to_use = asTexts(others.when_to_use).join("\n");
  const spare = Object.entries(others).filter(
    ([key, value]) => ![...SPEC_KEYS, ...BOOKKEEPING, PERSON_ONLY].includes(key) && !isEmpty(value),
  );
  const native =
    name === element.name &&
    !gatekeeper &&
    !listed &&
    personOnly === (others[PERSON_ONLY] === true) &&
    readsAlike(source);
  if (native && (extraKeys || conforms(source))) return { name, bytes, lost: [] };
  const strings = Object.entries({ ...asFields(own), ...(!extraKeys && Object.fromEntries(spare)) }).map(
    ([key, value]) => [key, asString(value)],
  );
  const tools = others["allowed-tools"];
  const head = {
    name,
    description:
      whole.length > DESCRIPTION_LENGTH && !extraKeys
        ? `${whole.slice(0, DESCRIPTION_LENGTH - 1).replace(/[\ud800-\udbff]$/, "")}…`
        : whole,
    license: asString(others.license) || undefined,
    compatibility: asString(others.compatibility).slice(0, COMPATIBILITY_LENGTH) || undefined,
    "allowed-tools": asTexts(tools).join(" ") || undefined,
    [PERSON_ONLY]: personOnly || undefined,
    ...(extraKeys && Object.fromEntries(spare)),
    metadata: strings.length ? Object.fromEntries(strings) : undefined,
  };
  const lost = [
    ...lostKeys(element, Object.keys(others).concat("metadata")),
    ...(head.description === whole ? [] : [`the description past ${DESCRIPTION_LENGTH} characters`]),
  ];
  return { name, bytes: markdownFile(head, fullText(element)), lost };
}

function conforms({ bytes, element }: Source): boolean {
  const { data, layout } = parseDocument(bytes, "markdown");
  const { name: _name, description: _description, metadata = {}, [PERSON_ONLY]: _personOnly, ...rest } = data;
  const textual = (fields: Fields): boolean => Object.values(fields).every((value) => typeof value === "string");
  const fits =
    element.description.length <= DESCRIPTION_LENGTH &&
    asText(rest.compatibility).length <= COMPATIBILITY_LENGTH &&
    !layout.yaml.includes("---");
  return (
    fits &&
    Object.keys(rest).every((key) => SPEC_KEYS.includes(key)) &&
    textual(rest) &&
    isFields(metadata) &&
    textual(metadata)
  );
}

function quotedYaml(head: Fields): string {
  const lines = Object.entries(withoutUndefined(head)).map(
    ([key, value]) => `${key}: ${JSON.stringify(value).replaceAll("---", "--\\u002d")}\n`,
  );
  return lines.join("");
}

function asString(value: unknown): string {
  if (Array.isArray(value) && value.every((item) => typeof item !== "object")) return value.join(", ");
  return typeof value === "object" && value !== null ? JSON.stringify(value) : asText(value);
}

function isEmpty(value: unknown): boolean {
  return value === null || value === "" || (typeof value === "object" && Object.keys(value).length === 0);
}
