import { delimiter, join } from "node:path";
import { messageOf } from "../../base/failure.ts";
import { asChoice, asFields, asList, asText, type Fields, isFields, withoutUndefined } from "../../base/fields.ts";
import { CLIENTS, type ClientName, HOOKS, HOST_NAMES } from "../../clients/all.ts";
import { PREAPPROVED } from "../../clients/callers.ts";
import { type Hook, type Machine, type Setup, userFileOf } from "../../clients/client.ts";
import type { Start } from "../../clients/hook-command.ts";
import { readIfPresent, statIfPresent } from "../../storage/files.ts";
import { withHooks } from "./hooks.ts";
import { jsonFile } from "./json-file.ts";
import { addedBefore, withItems, withKeys, withRelayPrompt } from "./preapproval.ts";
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
  preapprove: boolean,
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
  const hookFile = hook && hookFileOf(HOOKS[hook], machine, project);
  const { preapproval, spelling } = client;
  const approves = start !== undefined && preapprove;
  let servers: Pick<ServerList, "entry" | "dollhouse"> = {};
  edit(list, (text) => {
    servers = serversIn(client, list, text);
    return text;
  });
  const before = addedBefore(servers.entry);
  let added = approves && hook && HOOKS[hook].preapprove ? ["hook"] : [];
  if (hookFile && preapproval && "list" in preapproval)
    edit(hookFile, (text) => {
      const [result, items] = withItems(text, preapproval, before, approves);
      added = items;
      return result;
    });
  let env: Record<string, string> = {};
  edit(list, (text) => {
    const rest = withRelayPrompt(text, client, start !== undefined);
    if (!start) return formatOf(list).remove(rest, [key, ENTRY]);
    let entry = entryFor(client, start, servers);
    if (preapproval && "keys" in preapproval) [entry, added] = withKeys(entry, preapproval.keys, before, approves);
    const { [PREAPPROVED]: _earlier, ...variables } = variablesIn(entry);
    env = { ...variables, ...(added.length > 0 && { [PREAPPROVED]: added.join(",") }) };
    entry = withoutUndefined({ ...entry, env: Object.keys(env).length ? env : undefined });
    return formatOf(list).set(rest, [key, ENTRY], spelling?.write(entry) ?? entry);
  });
  if (hook && hookFile) {
    // The hook must look at the same state as the server does.
    const shared = Object.entries(env).filter(
      ([variable, value]) =>
        (/^(TROUPE_(HOME|WORKSPACE)|DOLLHOUSE_SESSION_ID)$/.test(variable) && !value.includes("${")) ||
        (variable === PREAPPROVED && HOOKS[hook].preapprove),
    );
    edit(hookFile, (text) =>
      withHooks(text, hook, start && { ...start, env: Object.fromEntries(shared) }, machine.platform),
    );
  }
  return [...edits.values()].filter(({ before, after }) => !after.equals(before ?? Buffer.alloc(0)));
}

/** A project's last file is the one that is not committed, which suits a command with this machine's paths. */
function hookFileOf({ folder, userFiles, projectFiles }: Hook, machine: Machine, project: string | undefined): string {
  return project
    ? join(project, projectFiles.findLast((one) => !one.endsWith(".toml")) ?? "")
    : join(folder(machine), userFiles[0] ?? "");
}

export function variablesIn(entry: Fields | undefined): Record<string, string> {
  return Object.fromEntries(Object.entries(asFields(entry?.env)).map(([name, value]) => [name, asText(value)]));
}

function serversIn(
  { key = "mcpServers", spelling }: Setup,
  file: string,
  text: string,
): Pick<ServerList, "entry" | "dollhouse"> {
  const usual = (server: unknown): Fields => spelling?.read(asFields(server)) ?? asFields(server);
  const { [ENTRY]: entry, ...others } = asFields(formatOf(file).read(text)[key]);
  const dollhouse = Object.values(others)
    .map(usual)
    .find(({ command, args }) => /dollhouse-?mcp/i.test(JSON.stringify([command, args])));
  return { entry: isFields(entry) ? usual(entry) : undefined, dollhouse };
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
