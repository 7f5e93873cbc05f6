import { delimiter, join } from "node:path";
import { messageOf } from "../../base/failure.ts";
import { asChoice, asFields, asList, asText, type Fields, isFields } from "../../base/fields.ts";
import { CLIENTS, type ClientName, HOOKS, HOST_NAMES } from "../../clients/all.ts";
import { type Machine, type Setup, userFileOf } from "../../clients/client.ts";
import { readIfPresent, statIfPresent } from "../../storage/files.ts";
import { withHook } from "./hooks.ts";
import { jsonFile } from "./json-file.ts";
import { hookCommand, type Start } from "./launch.ts";
import { tomlFile } from "./toml-file.ts";

/** One of a client's server lists, as it stands. */
export interface ServerList {
  file: string;
  inProject: boolean;
  entry?: Fields | undefined;
  dollhouse?: Fields | undefined;
  problem?: string;
}

export interface Edit {
  path: string;
  before: Buffer | undefined;
  after: Buffer;
}

const ENTRY = "troupe";
const BYTE_ORDER_MARK = /^\ufeff?/;

const formatOf = (file: string): typeof tomlFile | typeof jsonFile => (file.endsWith(".toml") ? tomlFile : jsonFile);
const textOf = (bytes: Buffer | undefined): string => new TextDecoder("utf-8", { fatal: true }).decode(bytes);

export function isInstalled(client: Setup, machine: Machine): boolean {
  const { command } = client;
  const programs = (machine.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) =>
      command && folder ? ["", ".cmd", ".exe"].map((ending) => join(folder, command + ending)) : [],
    );
  const trace = join(client.folder(machine), client.marker ?? "");
  return [trace, userFileOf(client, machine), ...programs].some(statIfPresent);
}

export function serverListsOf(client: Setup, machine: Machine, project: string): ServerList[] {
  const files = new Set([
    userFileOf(client, machine),
    ...(client.projectFile ? [join(project, client.projectFile)] : []),
  ]);
  return [...files].map((file, at) => {
    try {
      return { file, inProject: at > 0, ...serversIn(client, file, textOf(readIfPresent(file))) };
    } catch (error) {
      return { file, inProject: at > 0, problem: cannotUse(file, error) };
    }
  });
}

/** What connecting a client would change, or without `start` disconnecting it. With `project`, only that folder's files. */
export function editsFor(
  name: ClientName,
  machine: Machine,
  project: string | undefined,
  start: Start | undefined,
): Edit[] {
  const client = CLIENTS[name];
  const hook = asChoice(name, HOST_NAMES);
  const { projectFile, key = "mcpServers" } = client;
  if (project && !projectFile)
    throw new Error(`${client.title} has no server list for a project. Leave out --project.`);
  const list = project && projectFile ? join(project, projectFile) : userFileOf(client, machine);
  const edits = new Map<string, Edit>();
  const edit = (path: string, change: (text: string) => string): void => {
    try {
      const before = readIfPresent(path);
      const bytes = edits.get(path)?.after ?? before;
      const mark = BYTE_ORDER_MARK.exec(bytes?.toString() ?? "")?.[0] ?? "";
      edits.set(path, { path, before, after: Buffer.from(mark + change(textOf(bytes))) });
    } catch (error) {
      throw new Error(cannotUse(path, error));
    }
  };
  let env: Record<string, string> = {};
  edit(list, (text) => {
    if (!start) return formatOf(list).remove(text, [key, ENTRY]);
    const entry = entryFor(client, start, serversIn(client, list, text));
    env = variablesIn(entry);
    return formatOf(list).set(text, [key, ENTRY], entry);
  });
  if (hook) {
    const { folder, userFiles, projectFiles } = HOOKS[hook];
    // A project's last file is the one that is not committed, which suits a command with this machine's paths.
    const file = project
      ? join(project, projectFiles.findLast((one) => one.endsWith(".json")) ?? "")
      : join(folder(machine), userFiles[0] ?? "");
    // The hook must look at the same state as the server does.
    const shared = Object.entries(env).filter(
      ([variable, value]) => /^(TROUPE_(HOME|WORKSPACE)|DOLLHOUSE_SESSION_ID)$/.test(variable) && !value.includes("${"),
    );
    edit(file, (text) =>
      withHook(text, hook, start && hookCommand({ ...start, env: Object.fromEntries(shared) }, hook, machine.platform)),
    );
  }
  return [...edits.values()].filter(({ before, after }) => !after.equals(before ?? Buffer.alloc(0)));
}

export function variablesIn(entry: Fields | undefined): Record<string, string> {
  return Object.fromEntries(Object.entries(asFields(entry?.env)).map(([name, value]) => [name, asText(value)]));
}

function serversIn({ key = "mcpServers" }: Setup, file: string, text: string): Pick<ServerList, "entry" | "dollhouse"> {
  const { [ENTRY]: entry, ...others } = asFields(formatOf(file).read(text)[key]);
  const dollhouse = Object.values(others)
    .map(asFields)
    .find(({ command, args }) => /dollhouse-?mcp/i.test(JSON.stringify([command, args])));
  return { entry: isFields(entry) ? entry : undefined, dollhouse };
}

/** What the person added to an earlier entry stays, and a first entry starts from Dollhouse's variables. */
function entryFor(client: Setup, start: Start, { entry, dollhouse }: Pick<ServerList, "entry" | "dollhouse">): Fields {
  if (entry && !entry.command) throw new Error(`its "${ENTRY}" entry is for a server at an address`);
  const inherited = Object.entries(variablesIn(dollhouse)).filter(([name]) =>
    /^(DOLLHOUSE_(PORTFOLIO_DIR|USER|SESSION_ID)$|MCP_(AQL|INTERFACE)_)/.test(name),
  );
  const env = { ...(entry ? variablesIn(entry) : Object.fromEntries(inherited)), ...start.env };
  const earlier = asList(entry?.args).map(asText);
  const own = earlier.slice(earlier.findIndex((word) => /cli\.js$|^troupe-mcp\b/.test(word)) + 1);
  return {
    ...client.extra,
    ...entry,
    command: start.command,
    args: [...start.args, ...own],
    ...(Object.keys(env).length > 0 && { env }),
  };
}

function cannotUse(file: string, error: unknown): string {
  return `${file} cannot be used (${messageOf(error).split("\n")[0]}), so it is left alone. Correct it, then run troupe setup.`;
}
