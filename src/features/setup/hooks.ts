import { asFields, asList, asRecords, asText } from "../../base/fields.ts";
import { HOOKS, type HostName } from "../../clients/all.ts";
import { runsHook } from "../../clients/hosts.ts";
import { jsonFile } from "./json-file.ts";

/** A host's settings with Troupe's hook running `command`, or with no such hook. Other hooks stay, even in the same group. */
export function withHook(text: string, host: HostName, command: string | undefined): string {
  const { version, entries } = HOOKS[host];
  let result = text;
  if (command && version && jsonFile.read(text).version === undefined)
    result = jsonFile.set(result, ["version"], version);
  for (const [event, entry] of Object.entries(entries(command ?? ""))) {
    const path = ["hooks", event];
    const list = asRecords(asFields(jsonFile.read(result).hooks)[event]);
    const isOurs = (hook: unknown): boolean => runsHook(host, asText(asFields(hook).command));
    const places = list.flatMap((item, at) => {
      const inner = asList(item.hooks).flatMap((hook, within) =>
        isOurs(hook) ? [[...path, at, "hooks", within]] : [],
      );
      const alone = isOurs(item) || (inner.length > 0 && inner.length === asList(item.hooks).length);
      if (command) return isOurs(item) ? [[...path, at]] : inner;
      return alone ? [[...path, at]] : inner;
    });
    for (const place of places.reverse())
      result = command ? jsonFile.set(result, [...place, "command"], command) : jsonFile.remove(result, place);
    if (command && places.length === 0) result = jsonFile.set(result, [...path, -1], entry);
  }
  return result;
}
