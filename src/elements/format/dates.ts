export const DAY_MS = 86_400_000;

const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const TIME = /(?:T|,?\s+)(\d{1,2}):(\d{2})(?::(\d{2})([.,]\d+)?)?\s*([ap]m)?\s*(Z|UTC|GMT|[+-]\d{2}(?::?\d{2})?)?$/i;

/** A date or time in ISO form. Undefined when the text is no date, or could be two (01/02/2024). */
export function isoDate(text: string): string | undefined {
  if (/^\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{3})?Z)?$/.test(text))
    return Number.isNaN(Date.parse(text)) ? undefined : text;
  const trimmed = text.trim().slice(0, 80);
  const time = TIME.exec(trimmed);
  const day = isoDay(trimmed.slice(0, time?.index));
  if (!day || !time) return day;
  const [, hour, minute, second = "00", fraction = "", half, zone = "Z"] = time;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === "pm" ? 12 : 0) : Number(hour);
  const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.slice(3).replace(":", "") || "00"}` : "Z";
  const instant = new Date(`${day}T${twoDigits(hours)}:${minute}:${second}${fraction.replace(",", ".")}${offset}`);
  return Number.isNaN(instant.getTime()) ? undefined : instant.toISOString();
}

function isoDay(text: string): string | undefined {
  const [year, month, day] = dayParts(text) ?? [];
  if (!year || !month || !day || year < 1000 || year > 9999) return undefined;
  const date = new Date(Date.UTC(year, month - 1, day));
  return date.getUTCMonth() === month - 1 ? `${year}-${twoDigits(month)}-${twoDigits(day)}` : undefined;
}

function dayParts(text: string): number[] | undefined {
  const compact = /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (compact) return compact.slice(1).map(Number);
  const numbers = (text.match(/\d+/g) ?? []).map(Number);
  const named = (text.toLowerCase().match(/[a-z]{3,}/g) ?? []).map((word) => MONTHS.indexOf(word.slice(0, 3)) + 1);
  const month = named.find(Boolean);
  const [a = 0, b = 0, c = 0] = numbers;
  if (month) return numbers.length === 2 ? [Math.max(a, b), month, Math.min(a, b)] : undefined;
  if (numbers.length !== 3 || named.length) return undefined;
  if (a > 31) return [a, b, c];
  if (a > 12 || a === b || text.includes(".")) return [c, b, a];
  return b > 12 ? [c, a, b] : undefined;
}

function twoDigits(number: number): string {
  return String(number).padStart(2, "0");
}
