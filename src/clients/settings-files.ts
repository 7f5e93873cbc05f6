// The files in which clients keep their hooks and servers.
import { join, sep } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { getNodeValue, type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { parse as parseToml } from "smol-toml";
import { asFields, asRecords, type Fields, isFields } from "../base/fields.ts";
import { type Guarded, possibleWrites } from "../gatekeeper/tools/self-protection.ts";
import type { ToolCall } from "../gatekeeper/tools/tool-call.ts";
import { readIfPresent } from "../storage/files.ts";
import { CLIENTS, HOOKS, type HostName } from "./all.ts";
import { type Hook, type InstalledHook, type Machine, settingAt, thisMachine, userFileOf } from "./client.ts";
import { commandOf, type HookRole, roleOf } from "./hook-command.ts";

export function jsonTree(text: string): Node | undefined {
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const [first] = errors;
  if (first)
    throw new Error(`${printParseErrorCode(first.error)} on line ${text.slice(0, first.offset).split("\n").length}`);
  if (tree && tree.type !== "object") throw new Error("it does not hold an object");
  return tree;
}

/** Reads TOML, or JSON with comments, by the file's name. Throws if it is neither. */
export function parseSettings(file: string, text: string): Fields {
  if (file.endsWith(".toml")) return structuredClone(parseToml(text));
  const tree = jsonTree(text);
  return tree ? structuredClone(getNodeValue(tree)) : {};
}

export const textIn = (file: string): string => new TextDecoder("utf-8", { fatal: true }).decode(readIfPresent(file));

/** A host's files with hooks or with keys that bear on them: the user's, and those that any project may have. */
export function filesOf(hook: Hook, machine: Machine): { user: string[]; project: string[] } {
  const { folder, userFiles, projectFiles, settings } = hook;
  return {
    user: [...userFiles, ...(settings?.userFiles ?? [])].map((userFile) => userFileOf({ folder, userFile }, machine)),
    project: [...projectFiles, ...(settings?.projectFiles ?? [])],
  };
}

/** Troupe's hooks in a host's settings. A handler stands alone or in a group with a matcher. */
export function hooksIn(host: HostName, role: HookRole, file: string, data: Fields): InstalledHook[] {
  return Object.entries(asFields(data.hooks))
    .flatMap(([event, list]) =>
      asRecords(list).flatMap((item, at) =>
        [item, ...asRecords(item.hooks)].map((handler, within) => ({
          file,
          command: commandOf(handler),
          place: ["hooks", event, at, ...(within ? ["hooks", within - 1] : [])],
          handler,
          matcher: item.matcher,
        })),
      ),
    )
    .filter(({ command }) => roleOf(host, command) === role);
}

/** Whether the hook's matcher is the one that setup writes, or takes every tool. */
export const seesAll = ({ matcher }: InstalledHook, usual: unknown): boolean =>
  [usual, undefined, "", "*", ".*"].includes(matcher);

/** Every client's settings, for the project at `root` and for any other folder whose settings the call touches. */
export function guardedSettings(root: string, call: ToolCall): Pick<Guarded, "files" | "staysGuarded"> {
  if (possibleWrites(call).length === 0) return { files: [] };
  const machine = thisMachine(process.env);
  const hooks = Object.values(HOOKS).map((hook) => filesOf(hook, machine));
  const setups = Object.values(CLIENTS);
  const user = [...hooks.flatMap(({ user }) => user), ...setups.map((setup) => userFileOf(setup, machine))];
  const relative = [
    ...hooks.flatMap(({ project }) => project),
    ...setups.flatMap(({ projectFile }) => projectFile ?? []),
  ];
  // Put together by hand, since `join` is slow and the hook does this before every edit.
  const endings = [...new Set(relative)].map((file) => sep + file.replaceAll("/", sep));
  const touched = call.files
    .flatMap(({ absolute, real }) => [...absolute, ...real])
    .filter((path) => endings.some((ending) => path.endsWith(ending)));
  const folders = [...new Set([root, call.cwd])].map((folder) => join(folder, sep).slice(0, -1));
  const inProjects = folders.flatMap((folder) => endings.map((ending) => folder + ending));
  const files = [...new Set([...user, ...inProjects, ...touched])];
  return { files, staysGuarded: (file, rewrite) => files.includes(file) && keepsGuardedKeys(file, rewrite) };
}

function keepsGuardedKeys(file: string, rewrite: (text: string) => string | undefined): boolean {
  try {
    const before = textIn(file);
    const after = rewrite(before);
    if (after === undefined || !/\.(jsonc?|toml)$/.test(file)) return false;
    // A client that reads strict JSON would drop the whole file, with its hooks, over one comment.
    if (file.endsWith(".json") && isStrictJson(before || "{}") && !isStrictJson(after)) return false;
    return isDeepStrictEqual(guardedPart(parseSettings(file, before)), guardedPart(parseSettings(file, after)));
  } catch {
    // What cannot be read cannot be shown to be harmless.
    return false;
  }
}

function isStrictJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** One client may read another's files, so the keys of all count in each. */
function guardedPart(data: Fields): unknown[] {
  const keys = ["hooks", "version", ...Object.values(HOOKS).flatMap(({ guardedKeys }) => guardedKeys ?? [])];
  const lists = Object.values(CLIENTS).map(({ key = "mcpServers" }) => key);
  // Under another name, a second Troupe could be started with weaker settings.
  const ourServers = (section: Fields): unknown[] =>
    [...new Set([...lists, "disabledMcpServers"])].flatMap((list) =>
      Object.entries(isFields(section[list]) ? section[list] : { [list]: section[list] }).filter((entry) =>
        /troupe|cli\.js/i.test(JSON.stringify(entry)),
      ),
    );
  const sections = [["", data], ...Object.entries(asFields(data.projects))];
  return [
    keys.map((key) => settingAt(data, key)),
    sections.flatMap(([name, section]) => ourServers(asFields(section)).map((server) => [name, server])),
  ];
}
