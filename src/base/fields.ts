export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function asFields(value: unknown): Fields {
  return isFields(value) ? value : {};
}

export function asList(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

export function asRecords(value: unknown): Fields[] {
  return asList(value).map(asFields);
}

export function asText(value: unknown): string {
  return value === null || value === undefined || typeof value === "object" ? "" : String(value);
}

/** A list of texts, also when it was typed as one comma-separated string. */
export function asTexts(value: unknown): string[] {
  if (Array.isArray(value)) return value.map(asText).filter(Boolean);
  if (value === undefined) return [];
  const items = [""];
  // A comma inside parentheses does not separate.
  for (const piece of asText(value).split(/(?=\()/)) {
    const closed = piece.lastIndexOf(")") + 1;
    const [first, ...others] = piece.slice(closed).split(",");
    items.push(`${items.pop()}${piece.slice(0, closed)}${first}`);
    for (const other of others) items.push(other);
  }
  return items.map((item) => item.trim()).filter(Boolean);
}

export function asNumber(value: unknown): number | undefined {
  const number = typeof value === "string" && value.trim() ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : undefined;
}

export function asBoolean(value: unknown): boolean | undefined {
  const word = asText(value).trim().toLowerCase();
  if (["true", "yes", "on", "1"].includes(word)) return true;
  return ["false", "no", "off", "0"].includes(word) ? false : undefined;
}

/** Makes `systemPrompt`, `system_prompt` and `System-Prompt` one key. */
export function foldKey(key: string): string {
  return key.toLowerCase().replace(/[\s_-]/g, "");
}

/** The value of `key`, however it is spelled. */
export function pick(fields: unknown, key: string): unknown {
  if (!isFields(fields)) return undefined;
  if (Object.hasOwn(fields, key)) return fields[key];
  const folded = foldKey(key);
  for (const other of Object.keys(fields)) if (foldKey(other) === folded) return fields[other];
  return undefined;
}

export function asChoice<T extends string>(value: unknown, choices: readonly T[]): T | undefined {
  return choices.find((choice) => foldKey(choice) === foldKey(asText(value)));
}

export function withoutUndefined(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** Deep merge in which `null` removes a key, and a key keeps the spelling it already has. */
export function merge(base: Fields, patch: Fields): Fields {
  const merged = new Map(Object.entries(base));
  for (const [key, value] of Object.entries(withoutUndefined(patch))) {
    const spellings = Object.keys(base).filter((other) => foldKey(other) === foldKey(key));
    for (const spelling of spellings.length ? spellings : [key]) {
      if (value === null) merged.delete(spelling);
      else merged.set(spelling, isFields(value) ? merge(asFields(merged.get(spelling)), value) : value);
    }
  }
  return Object.fromEntries(merged);
}

/** The value at a dotted path. Inherited properties do not count. */
export function valueAt(source: unknown, path: string): unknown {
  let value = source;
  for (const key of path.split(".")) {
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as Fields)[key];
  }
  return value;
}

export function nestAt(path: string, value: unknown): Fields {
  return asFields(path.split(".").reduceRight((inner, key) => ({ [key]: inner }), value));
}

/** Whether a value nests deeper than `levels`, found without recursing further than that. */
export function nestsDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => nestsDeeperThan(inner, levels - 1));
}
