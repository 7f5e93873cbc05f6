import { randomBytes } from "node:crypto";
import { type Fields, isFields } from "../base/fields.ts";
import type { ResultPart } from "../pipeline/call.ts";
import type { Envelope } from "../pipeline/envelope.ts";

/** A value that was cut short, and where in the result it stands. */
interface Cut {
  holder: Fields;
  key: string;
  field: string;
  value: string | unknown[];
  bytes: number;
}

/** Room for the keys that say how to go on, and for what a client adds around a result. */
const MARGIN_BYTES = 1500;
const SHORTEST_CUT = 300;
const KEPT_BYTES = 32 * 1024 * 1024;

const sizeOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

/** Splits results for a client that would cut them, and keeps the rest for the length of the connection. */
export class ResultParts {
  private readonly kept = new Map<string, { parts: ResultPart[]; bytes: number }>();

  get(id: string): ResultPart[] | undefined {
    return this.kept.get(id)?.parts;
  }

  /** The longest texts are cut first, so one large element leaves the others whole. Failing that, lists; then all of it. */
  fit(envelope: Envelope, limitBytes: number): Envelope | Fields {
    const bytes = sizeOf(envelope);
    const room = limitBytes - MARGIN_BYTES;
    if (bytes <= limitBytes - MARGIN_BYTES / 2) return envelope;
    const { result, rest } = cutTexts(envelope, room) ?? cutList(envelope, room) ?? cutWhole(envelope);
    const id = randomBytes(4).toString("hex");
    const parts = rest.flatMap(({ field, value }) => split(value, room).map((piece) => ({ field, ...piece })));
    this.keep(id, parts, bytes);
    const way = {
      incomplete: `This client cuts long results, so ${rest.length > 5 ? `${rest.length} values go` : `${rest.map(({ field }) => field).join(", ")} goes`} on in ${parts.length} more parts. Call next_part on the read tool, and go on until a part has none.`,
      next_part: { operation: "read_result", params: { result_id: id, part: 1 } },
    };
    return isFields(result.data) ? { ...result, data: { ...way, ...result.data } } : { ...result, ...way };
  }

  private keep(id: string, parts: ResultPart[], bytes: number): void {
    let total = bytes;
    for (const [other, old] of [...this.kept].reverse()) if ((total += old.bytes) > KEPT_BYTES) this.kept.delete(other);
    this.kept.set(id, { parts, bytes });
  }
}

type Shortened = { result: Fields; rest: Pick<Cut, "field" | "value">[] };

function cutTexts(envelope: Envelope, room: number): Shortened | undefined {
  const result: Fields = JSON.parse(JSON.stringify(envelope));
  const texts = valuesIn(result, "")
    .filter(({ value }) => typeof value === "string")
    .sort((a, b) => b.bytes - a.bytes);
  // The texts that are cut share what the others leave.
  let left = room - sizeOf(result);
  for (const [at, { bytes }] of texts.entries()) {
    left += bytes;
    const share = Math.floor(left / (at + 1));
    if (share < Math.max(texts[at + 1]?.bytes ?? 0, SHORTEST_CUT)) continue;
    const rest = texts.slice(0, at + 1).map(({ holder, key, field, value }) => {
      const length = fittingLength(String(value), share);
      holder[key] = value.slice(0, length);
      return { field, value: value.slice(length) };
    });
    return { result, rest };
  }
  return undefined;
}

function cutList(envelope: Envelope, room: number): Shortened | undefined {
  const result: Fields = JSON.parse(JSON.stringify(envelope));
  const [longest] = valuesIn(result, "")
    .filter(({ value }) => Array.isArray(value))
    .sort((a, b) => b.bytes - a.bytes);
  if (!longest || typeof longest.value === "string") return undefined;
  const { holder, key, field, value, bytes } = longest;
  const left = room - sizeOf(result) + bytes;
  if (left < 0 || value.some((item) => sizeOf(item) > room)) return undefined;
  const count = fittingCount(value, left);
  holder[key] = value.slice(0, count);
  return { result, rest: [{ field, value: value.slice(count) }] };
}

function cutWhole({ success, ...whole }: Envelope): Shortened {
  return {
    result: success ? { success, data: {} } : { success },
    rest: [{ field: "the result's JSON", value: JSON.stringify({ success, ...whole }) }],
  };
}

function valuesIn(value: unknown, path: string): Cut[] {
  if (Array.isArray(value)) return value.flatMap((item, at) => valuesIn(item, `${path}[${at}]`));
  if (!isFields(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) => {
    const field = path ? `${path}.${key}` : key;
    const own =
      typeof inner === "string" || Array.isArray(inner)
        ? [{ holder: value, key, field, value: inner, bytes: sizeOf(inner) }]
        : [];
    return [...own, ...valuesIn(inner, field)];
  });
}

function split(whole: string | unknown[], room: number): Omit<ResultPart, "field">[] {
  const pieces: Omit<ResultPart, "field">[] = [];
  for (let rest = whole; rest.length > 0; ) {
    const length = typeof rest === "string" ? fittingLength(rest, room) : Math.max(fittingCount(rest, room), 1);
    pieces.push(typeof rest === "string" ? { text: rest.slice(0, length) } : { items: rest.slice(0, length) });
    rest = rest.slice(length);
  }
  return pieces;
}

/** How many characters fit as JSON. It ends at a line's end where one is near, and never inside a character. */
function fittingLength(text: string, room: number): number {
  let length = Math.min(text.length, room);
  while (sizeOf(text.slice(0, length)) > room) length = Math.floor((length * room) / sizeOf(text.slice(0, length))) - 1;
  if (length === text.length) return length;
  const lineEnd = text.lastIndexOf("\n", length - 1) + 1;
  if (lineEnd > length * 0.9) return lineEnd;
  return /[\ud800-\udbff]/.test(text[length - 1] ?? "") ? length - 1 : length;
}

function fittingCount(items: unknown[], room: number): number {
  let left = room;
  const over = items.findIndex((item) => (left -= sizeOf(item) + 1) < 0);
  return over < 0 ? items.length : over;
}
