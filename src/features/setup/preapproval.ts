// One prompt for each decision: the client runs Troupe's tools unasked, and Troupe asks.
import { asFields, asList, asText, type Fields, valueAt } from "../../base/fields.ts";
import { PREAPPROVED } from "../../clients/callers.ts";
import type { Setup } from "../../clients/client.ts";
import { jsonFile } from "./json-file.ts";

/** What an earlier setup added, as Troupe's entry records it. */
export function addedBefore(entry: Fields | undefined): string[] {
  return asText(asFields(entry?.env)[PREAPPROVED]).split(",").filter(Boolean);
}

/** The entry with or without `keys`. One that the person set is never touched. */
export function withKeys(entry: Fields, keys: Fields, before: string[], wanted: boolean): [Fields, string[]] {
  const ours = Object.keys(keys).filter(
    (key) => entry[key] === undefined || (before.includes(key) && entry[key] === keys[key]),
  );
  const rest = Object.fromEntries(Object.entries(entry).filter(([key]) => !ours.includes(key)));
  return wanted ? [{ ...keys, ...entry }, ours] : [rest, []];
}

/** The settings with or without `items` in the list. One that the person added is never touched. */
export function withItems(
  text: string,
  { list, items }: { list: string[]; items: string[] },
  before: string[],
  wanted: boolean,
): [string, string[]] {
  let result = text;
  const added: string[] = [];
  for (const item of items) {
    const at = asList(valueAt(jsonFile.read(result), list.join("."))).indexOf(item);
    if (at >= 0 && !before.includes(item)) continue;
    if (wanted) added.push(item);
    if (wanted && at < 0) result = jsonFile.set(result, [...list, -1], item);
    if (!wanted && at >= 0) result = jsonFile.remove(result, [...list, at]);
  }
  return [result, added];
}

/** A setting that the person has given a value, or one value for all tools, is left to them. */
export function withRelayPrompt(text: string, { relayPrompt }: Setup, wanted: boolean): string {
  if (!relayPrompt) return text;
  const { path, value } = relayPrompt;
  const section = jsonFile.read(text)[path[0]];
  const current = typeof section === "string" ? section : asFields(section)[path[1]];
  if (wanted) return current === undefined ? jsonFile.set(text, path, value) : text;
  return current === value ? jsonFile.remove(text, path) : text;
}
