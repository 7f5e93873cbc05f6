import { asFields, asList, type Fields, valueAt } from "../../base/fields.ts";
import { HOOKS, type HostName } from "../../clients/all.ts";
import { type HookRole, hookHandler, roleOf, type Start } from "../../clients/hook-command.ts";
import { hooksIn, seesAll } from "../../clients/settings-files.ts";
import { jsonFile } from "./json-file.ts";

/** A host's settings with Troupe's hooks, or without `start` with none. Other hooks stay, even in the same group. */
export function withHooks(text: string, host: HostName, start: Start | undefined, platform: NodeJS.Platform): string {
  const hook = HOOKS[host];
  const handlerFor = (role: HookRole) => start && hookHandler(start, host, role, platform);
  const [check, context] = [handlerFor("check"), handlerFor("start")];
  if (hook.plugin) {
    if (text && !roleOf(host, text)) throw new Error("it is not Troupe's plugin");
    return check && context ? hook.plugin(check.command, context.command) : "";
  }
  let result = text;
  if (start && hook.version && jsonFile.read(text).version === undefined)
    result = jsonFile.set(result, ["version"], hook.version);
  for (const [event, entry] of Object.entries(hook.entries?.(check?.command ?? "") ?? {}))
    result = withHook(result, host, "check", event, check && { entry, handler: check });
  for (const [event, entry] of Object.entries(hook.start?.entries?.(context?.command ?? "") ?? {}))
    result = withHook(result, host, "start", event, context && { entry, handler: context });
  return result;
}

function withHook(
  text: string,
  host: HostName,
  role: HookRole,
  event: string,
  wanted: { entry: Fields; handler: Fields } | undefined,
): string {
  const ours = (source: string) =>
    hooksIn(host, role, "", jsonFile.read(source)).filter(({ place }) => place[1] === event);
  // A hook that was narrowed to some tools is replaced, and a second one goes.
  const found = ours(text);
  const kept = wanted && found.find((hook) => seesAll(hook, wanted.entry.matcher));
  let result = text;
  for (const { place } of found.filter((hook) => hook !== kept).reverse()) {
    const group = place.slice(0, 3);
    const alone = asList(valueAt(jsonFile.read(result), `${group.join(".")}.hooks`)).length <= 1;
    result = jsonFile.remove(result, alone ? group : place);
  }
  if (!wanted) return result;
  if (!kept) {
    const { entry, handler } = wanted;
    const whole = entry.hooks
      ? { ...entry, hooks: [{ ...asFields(asList(entry.hooks)[0]), ...handler }] }
      : { ...entry, ...handler };
    return jsonFile.set(result, ["hooks", event, -1], whole);
  }
  const place = ours(result)[0]?.place ?? [];
  for (const key of ["command", "args", "shell"]) {
    const value = wanted.handler[key];
    result = value ? jsonFile.set(result, [...place, key], value) : jsonFile.remove(result, [...place, key]);
  }
  return result;
}
