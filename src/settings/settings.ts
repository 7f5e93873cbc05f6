import { Failure, located, Unreadable } from "../base/failure.ts";
import { asBoolean, type Fields, foldKey, isFields } from "../base/fields.ts";
import { didYouMean } from "../base/names.ts";
import { lineOf, parseDocument } from "../elements/format/document.ts";
import { readIfPresent, settledStamp, stampOf, statIfPresent } from "../storage/files.ts";
import { SETTING_NAMES, SETTINGS, type SettingName, type SettingValues } from "./definitions.ts";

export type Environment = Record<string, string | undefined>;

/** Dollhouse switches that would turn off a safety guarantee, and what to use instead. */
const REFUSED_SWITCHES: Record<string, string> = {
  DOLLHOUSE_GATEKEEPER_ENABLED: 'The gatekeeper is always on. For fewer prompts set gatekeeper.mode to "relaxed".',
  DOLLHOUSE_GATEKEEPER_ELEMENT_POLICY_OVERRIDES:
    "An active element's policy always applies. Deactivate the element instead.",
  DOLLHOUSE_ACTIVATION_PERSISTENCE: "Activations always outlive a restart, or a restart would lift restrictions.",
  DOLLHOUSE_BACKUPS_ENABLED: "Earlier versions are always kept. Set history.keep to keep fewer.",
};

/** The environment over `config.yaml` over the defaults. The file is read again whenever it changes. */
export class Settings {
  private readonly overrides: Partial<SettingValues>;
  private values: SettingValues | undefined;
  private stamp = "";

  constructor(
    readonly file: string,
    readonly env: Environment,
  ) {
    this.overrides = fromEnvironment(env);
  }

  /** Throws while the file is wrong, since a guess at `gatekeeper.mode` could permit too much. */
  refresh(): SettingValues {
    const stats = statIfPresent(this.file);
    if (this.values && this.stamp === (stats ? stampOf(stats) : "absent")) return this.values;
    const defaults = Object.fromEntries(SETTING_NAMES.map((name) => [name, SETTINGS[name].fallback])) as SettingValues;
    this.values = { ...defaults, ...readSettings(this.file, readIfPresent(this.file)), ...this.overrides };
    this.stamp = stats ? settledStamp(stats) : "absent";
    return this.values;
  }

  get<Name extends SettingName>(name: Name): SettingValues[Name] {
    return (this.values ?? this.refresh())[name];
  }

  isOverridden(name: SettingName): boolean {
    return name in this.overrides;
  }

  isChosen(name: SettingName): boolean {
    return this.isOverridden(name) || this.get(name) !== SETTINGS[name].fallback;
  }

  refusedSwitches(): string[] {
    return Object.entries(REFUSED_SWITCHES)
      .filter(([variable]) => asBoolean(this.env[variable]) === false)
      .map(([variable, why]) => `${variable}=false is refused. ${why}`);
  }
}

export function findSetting(path: string): SettingName | undefined {
  return SETTING_NAMES.find((name) =>
    [name, SETTINGS[name].formerly ?? name].some((known) => foldKey(known) === foldKey(path)),
  );
}

export function parseSetting(path: string, value: unknown): [SettingName, unknown] {
  const name = findSetting(path);
  if (!name) throw unknownSetting(path);
  const parsed = SETTINGS[name].parse(typeof value === "string" ? value.replace(/^[“‘](.*)[”’]$/, "$1") : value);
  if (parsed === undefined) {
    throw new Failure(
      "INVALID_INPUT",
      `${name} takes ${SETTINGS[name].takes}, not ${JSON.stringify(value)}.`,
      `Its default is ${JSON.stringify(SETTINGS[name].fallback)}.`,
    );
  }
  return [name, parsed];
}

export function unknownSetting(path: string): Failure {
  return new Failure(
    "INVALID_INPUT",
    `There is no setting "${path}".`,
    `${didYouMean(path, SETTING_NAMES)}\`troupe config\` lists them all.`,
  );
}

/** Each leaf of nested settings under its dotted path. */
export function leaves(data: Fields, prefix = ""): [path: string, value: unknown][] {
  return Object.entries(data).flatMap(([key, value]): [string, unknown][] => {
    if (isFields(value) && !findSetting(prefix + key)) return leaves(value, `${prefix}${key}.`);
    return value === null ? [] : [[prefix + key, value]];
  });
}

export function readSettings(file: string, bytes: Buffer | undefined): Partial<SettingValues> {
  if (!bytes) return {};
  const refuse = (line: number, message: string, hint: string): Failure =>
    new Failure(
      "INVALID_INPUT",
      located(file, { line, message }),
      `${hint} Troupe will not run on settings it cannot follow.`,
    );
  try {
    const document = parseDocument(bytes, "yaml");
    if (document.layout.body.trim())
      throw new Unreadable('There are several YAML documents here. Remove the extra "---"');
    const parsed = leaves(document.data).map(([path, value]) => {
      try {
        return parseSetting(path, value);
      } catch (error) {
        throw error instanceof Failure
          ? refuse(lineOf(document, path.split(".").at(-1) ?? path), error.message, error.hint)
          : error;
      }
    });
    return Object.fromEntries(parsed);
  } catch (error) {
    throw error instanceof Unreadable
      ? refuse(error.line, `${error.message}.`, "Fix that line, or delete the file.")
      : error;
  }
}

function fromEnvironment(env: Environment): Partial<SettingValues> {
  const given: [variable: string, name: SettingName, value: unknown][] = [];
  const endpointMode = env.MCP_AQL_ENDPOINT_MODE || env.MCP_AQL_MODE;
  if (endpointMode) given.push(["MCP_AQL_ENDPOINT_MODE", "tools.mode", endpointMode]);
  if (env.MCP_INTERFACE_MODE && env.MCP_INTERFACE_MODE.toLowerCase() !== "mcpaql")
    given.push(["MCP_INTERFACE_MODE", "tools.mode", env.MCP_INTERFACE_MODE]);
  if (asBoolean(env.DOLLHOUSE_DISABLE_AUTOLOAD)) given.push(["DOLLHOUSE_DISABLE_AUTOLOAD", "autoLoad.enabled", false]);
  for (const name of SETTING_NAMES) {
    const variable = SETTINGS[name].env.find((candidate) => env[candidate]);
    if (variable) given.push([variable, name, env[variable]]);
  }
  const parsed = given.map(([variable, name, value]) => {
    try {
      return parseSetting(name, value);
    } catch (error) {
      throw error instanceof Failure
        ? new Failure(error.code, `${variable}: ${error.message}`, "Correct or unset the variable.")
        : error;
    }
  });
  return Object.fromEntries(parsed);
}
