import { z } from "zod";
import { conflicting, invalidInput } from "../../base/failure.ts";
import { type Fields, foldKey, isFields, merge, nestAt } from "../../base/fields.ts";
import { parseDocument } from "../../elements/format/document.ts";
import { dumpYaml, tryYaml } from "../../elements/format/yaml.ts";
import type { Call } from "../../pipeline/call.ts";
import { asking, operation, type Planned, planned } from "../../pipeline/operation.ts";
import { text } from "../../pipeline/parameters.ts";
import { decoded } from "../../pipeline/request.ts";
import { SETTING_NAMES, SETTINGS, type SettingName } from "../../settings/definitions.ts";
import { findSetting, leaves, parseSetting, readSettings, unknownSetting } from "../../settings/settings.ts";
import { readIfPresent, writeDurably } from "../../storage/files.ts";

export const troupeConfig = operation({
  name: "troupe_config",
  aliases: ["dollhouse_config"],
  toolName: "dollhouse_config",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: true, equivalents: [] },
  needsWriteLock: true,

  category: "Configuration & Diagnostics",
  description: "Read or change settings. Every change needs the person.",
  params: {
    action: z
      .enum(["get", "set", "reset", "export", "import", "wizard"])
      .default("get")
      .describe("wizard explains each setting"),
    setting: text.optional().describe("A dotted name, such as gatekeeper.mode"),
    value: text.optional(),
    section: text.optional().describe("For get and reset: every setting under this name"),
    format: z.enum(["yaml", "json"]).default("yaml"),
    data: text.optional().describe("For import: YAML or JSON"),
  },
  example: { action: "get", setting: "gatekeeper.mode" },
  handle({ action, setting, value, section, format, data }, call) {
    const { settings } = call;
    if (action === "set")
      return change(call, [parseSetting(required(setting, "setting"), decoded(required(value, "value")))]);
    if (action === "import") {
      const given = tryYaml(required(data, "data"));
      if (!given) throw invalidInput('"data" is not valid YAML or JSON.', "Pass what the action export returned.");
      const changes = leaves(given).map(([path, one]) => parseSetting(path, one));
      return change(call, changes);
    }
    const names = namesUnder(setting ?? section);
    if (action === "reset")
      return change(
        call,
        names.map((name) => [name, null]),
      );
    const config = names.reduce<Fields>((all, name) => merge(all, nestAt(name, settings.get(name))), {});
    if (action === "export") return { format, data: format === "json" ? JSON.stringify(config) : dumpYaml(config) };
    if (action === "wizard") {
      const explained = names.map((name) => {
        const { takes, about } = SETTINGS[name];
        return { setting: name, value: settings.get(name), takes, about };
      });
      return { settings: explained };
    }
    const single = setting && findSetting(setting);
    return single
      ? { setting: single, value: settings.get(single) }
      : { config, file: settings.file, notices: settings.refusedSwitches() };
  },
});

/** A plan to change settings; `null` takes one back to its default. */
export async function change(
  call: Call,
  changes: [SettingName, unknown][],
): Promise<Planned<{ changed: Fields; file: string }>> {
  const { settings } = call;
  call.refuseIfDenied([], { ...call.operation, writes: true });
  const overridden = changes.find(
    ([name, value]) => value !== null && settings.isOverridden(name) && value !== settings.get(name),
  );
  if (overridden)
    throw conflicting(
      `${overridden[0]} is set by an environment variable, which would override the change.`,
      "Change or unset the variable in the client's configuration.",
    );
  const before = readIfPresent(settings.file);
  const document = parseDocument(before ?? Buffer.alloc(0), "yaml");
  const data = changes.reduce((all, [name, value]) => {
    const path = leaves(document.data).find(([written]) => findSetting(written) === name)?.[0] ?? name;
    return merge(all, Object.hasOwn(document.data, path) ? { [path]: value } : nestAt(path, value));
  }, document.data);
  const { rewriteDocument } = await import("../../elements/format/rewrite.ts");
  const after = rewriteDocument(document, "yaml", withoutEmptySections(data));
  readSettings(settings.file, after);
  const described = changes.map(([name, value]) =>
    value === null ? `${name} to its default` : `${name} to ${JSON.stringify(value)}`,
  );
  return planned({
    summary: `Set ${described.length > 5 ? `${described.length} settings` : described.join(", ")}`,
    preview: described.length > 5 ? described.join("\n") : "",
    questions: asking("loosening", "Settings decide how the gatekeeper works and where the portfolio is."),
    finish: () => {
      if (before) writeDurably(`${settings.file}.backup`, before, 0o600);
      writeDurably(settings.file, after, 0o600);
      call.changed.push(settings.file);
      const now = settings.refresh();
      return { changed: Object.fromEntries(changes.map(([name]) => [name, now[name]])), file: settings.file };
    },
  });
}

function withoutEmptySections(data: Fields): Fields {
  const kept = Object.entries(data).map(([key, value]): [string, unknown] => [
    key,
    isFields(value) ? withoutEmptySections(value) : value,
  ]);
  return Object.fromEntries(kept.filter(([, value]) => !isFields(value) || Object.keys(value).length > 0));
}

function namesUnder(path: string | undefined): SettingName[] {
  if (!path) return SETTING_NAMES;
  const names = SETTING_NAMES.filter(
    (name) => name === findSetting(path) || foldKey(name).startsWith(`${foldKey(path)}.`),
  );
  if (names.length === 0) throw unknownSetting(path);
  return names;
}

function required(value: string | undefined, name: string): string {
  if (value !== undefined) return value;
  throw invalidInput(
    `This action needs "${name}".`,
    'Example: {"action":"set","setting":"history.keep","value":"100"}',
  );
}
