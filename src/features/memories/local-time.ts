import { instant } from "../../pipeline/parameters.ts";

const ZONED = /:\d\d(?:[.,]\d+)?\s*(?:[ap]m)?\s*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)\s*$/i;

/** A date or time as the person means it: by this machine's clock, unless it names a zone. A date is its day's `edge`. */
export function localInstant(
  value: string | undefined,
  name: string,
  edge: "start" | "end" = "start",
): number | undefined {
  const time = instant(value, name);
  if (time === undefined || !value || ZONED.test(value)) return time;
  const clock = new Date(time).toISOString().slice(0, -1);
  return Date.parse(edge === "end" && !value.includes(":") ? `${clock.slice(0, 10)}T23:59:59.999` : clock);
}

/** When an entry was made. A date that was typed without a time is the person's day too. */
export function timeOf(timestamp: string): number {
  return Date.parse(/^\d{4}-\d\d-\d\d$/.test(timestamp) ? `${timestamp}T00:00` : timestamp);
}
