import { asFields, asList, asText, type Fields, foldKey, pick, valueAt } from "../../base/fields.ts";
import { expandPath } from "../../settings/places.ts";
import { statIfPresent } from "../../storage/files.ts";
import { analyseShell } from "../shell/analyse.ts";
import type { Dialect, ShellAnalysis } from "../shell/analysis.ts";
import { filesUsed, included } from "../shell/files.ts";
import { type Risk, shellRisk } from "../shell/risk.ts";
import { type ResolvedUse, resolve, resolveAll } from "./file-uses.ts";

export type { ResolvedUse };

/** A call of one of the client's own tools, as a host reports it. */
export interface HostCall {
  tool: string;
  input: Fields;
  cwd: string;
  /** The MCP server, where `tool` does not hold it; `*` if the host does not say which. */
  server?: string;
}

/** The same call, normalised so that one rule fits every host. */
export interface ToolCall extends HostCall {
  /** The host's name for the tool, and the common names that it answers to. */
  names: string[];
  kind: "shell" | "write" | "read" | "other";
  line?: string;
  shell?: ShellAnalysis;
  files: ResolvedUse[];
  /** The folders that it may be in. */
  folders: string[];
  /** What a rule such as `WebFetch:https://*` is matched against. */
  subjects?: string[];
}

/** For each family of tools: its kind, and the names that rules know it by. */
const FAMILIES = {
  shell: ["shell", "Bash"],
  write: ["write", "Edit", "Write"],
  read: ["read", "Read"],
  grep: ["read", "Grep"],
  glob: ["read", "Glob"],
  fetch: ["read", "WebFetch"],
  search: ["read", "WebSearch"],
  bookkeeping: ["read"],
} as const;

type Family = keyof typeof FAMILIES;
type TextField = "command" | "folder" | "arguments" | "patch" | "subject" | "url";

/** The tool names that a client adds to each family. They and `path` are matched in lower case, without `_` or `-`. */
export interface Tools extends Partial<Record<Family, RegExp>> {
  /** How server and tool are joined, where an MCP tool is not named `mcp__server__tool`. */
  mcp?: { prefix: string; separator: string };
  fields?: Partial<Record<TextField, string[]>> & { path?: RegExp };
}

const FILE_WRITER = /^(write|create|delete|edit)(files?|code|directory|notebookfile)$/;
const PATH_KEY = /^(files?|paths?|uri|source|destination)$/;
const PATCHED_FILE = /^\*\*\* (?:(?:Add|Update|Delete) File|Move to): *(.+?)\s*$/gm;
const MCP_WRITER = /write|edit|create|delete|move|remove|replace|append/i;
const INCLUDE_KEY = /^(glob|include(pattern)?s?)$/;
const MAX_NAME = 256;

/** `known` holds every client's tools, since the caller's client is not always known. */
export function parseToolCall(call: HostCall, known: Tools[]): ToolCall {
  const { tool, input, cwd } = call;
  const family = (Object.keys(FAMILIES) as Family[]).find((one) =>
    [{ write: FILE_WRITER } as Tools, ...known].some((tools) => tools[one]?.test(foldKey(tool))),
  );
  const [kind, ...common] = family ? FAMILIES[family] : (["other"] as const);
  const spellings = call.server ? [`mcp__${call.server}__${tool}`] : family ? [] : mcpNames(tool, known);
  const names = [tool, ...common, ...spellings];
  const values = (name: TextField): unknown[] =>
    known.flatMap(({ fields }) => fields?.[name] ?? []).map((key) => valueAt(input, key) ?? undefined);
  const field = (name: TextField): unknown => values(name).find((value) => value !== undefined);
  if (kind === "shell") {
    const given = field("command");
    const line = [Array.isArray(given) ? quoted(given) : asText(given), quoted(asList(field("arguments")))];
    const dialect = Array.isArray(given) ? "posix" : dialectOf(tool);
    const use = fromShell(call, line.filter(Boolean).join(" "), field("folder"), dialect);
    // Rules for PowerShell also hold where another shell starts it.
    const startsIt = use.shell.commands.some((command) => command.dialect === "powershell");
    return { ...call, names: startsIt ? [...names, "PowerShell"] : names, kind, ...use };
  }
  const writes = kind === "write" || (kind === "other" && MCP_WRITER.test(tool));
  const patch = kind === "write" ? asText(field("patch")) : "";
  const pathKeys = [PATH_KEY, ...known.flatMap(({ fields }) => fields?.path ?? [])];
  const searches = family === "grep" || kind === "other";
  const patterns = searches ? pathsIn(input, [INCLUDE_KEY]) : [];
  const paths = [...pathsIn(input, pathKeys), ...patched(patch)].filter((path) => !patterns.includes(path));
  const files = [
    ...paths.map((path) =>
      resolve({ path, access: writes ? "write" : "read", recursive: /delete|move|remove/i.test(tool) }, [cwd]),
    ),
    // Several patterns may share a field, with commas or spaces between them.
    ...included(
      patterns.flatMap((list) => list.match(/(?:\{[^{}]*\}|[^\s,])+/g) ?? []),
      paths,
    ).flatMap((use) => resolveAll(use, [cwd])),
  ];
  const addresses = family === "fetch" ? values("url").flat().flatMap(addressesIn) : [];
  const subjects = addresses.length ? addresses : [asText(input.url ?? field("subject"))].filter(Boolean);
  return { ...call, names, kind, files, folders: [cwd], subjects };
}

/** A server's name may hold the separator too, so each way to split the name counts. */
function mcpNames(tool: string, known: Tools[]): string[] {
  if (tool.startsWith("mcp__")) return [];
  return known.flatMap(({ mcp }) => {
    if (!mcp || !tool.startsWith(mcp.prefix)) return [];
    const parts = tool.slice(mcp.prefix.length, MAX_NAME).split(mcp.separator);
    const joined = (from: number, to?: number): string => parts.slice(from, to).join(mcp.separator);
    return parts.slice(1).map((_part, at) => `mcp__${joined(0, at + 1)}__${joined(at + 1)}`);
  });
}

/** A field holds one address, or a request in words with addresses in it. */
function addressesIn(value: unknown): string[] {
  const text = asText(value).trim();
  if (!/\s/.test(text) && URL.canParse(text)) return [text];
  return text.match(/https?:\/\/[^\s"'<>]*[^\s"'<>.,;:!?)]/gi) ?? [];
}

const quoted = (words: unknown[]): string =>
  words.map((word) => `'${asText(word).replaceAll("'", "'\\''")}'`).join(" ");

/** The call as if it changed each file that it names to a program that is not known to only read. */
export function ifItWrote(call: ToolCall): ToolCall {
  const named = call.files.filter(
    ({ mayWrite, real }) => mayWrite && real.some((path) => statIfPresent(path)?.isFile()),
  );
  const shell = call.shell && { ...call.shell, commands: [], pipelines: [] };
  return { ...call, names: [], shell, files: named.map((use) => ({ ...use, access: "write" })) };
}

export function riskOf({ shell, kind }: ToolCall): Risk {
  if (shell) return shellRisk(shell);
  return kind === "read"
    ? { level: "safe", reason: "it only reads", irreversible: false }
    : { level: "moderate", reason: "it may change things", irreversible: false };
}

/** On Windows, a shell tool runs PowerShell unless it is named after Bash. */
function dialectOf(tool: string): Dialect {
  const isPowerShell = /powershell|pwsh/i.test(tool) || (process.platform === "win32" && !/bash|monitor/i.test(tool));
  return isPowerShell ? "powershell" : "posix";
}

type ShellUse = Required<Pick<ToolCall, "line" | "shell" | "files" | "folders">>;

function fromShell({ input, cwd }: HostCall, line: string, given: unknown, dialect: Dialect): ShellUse {
  const start = expandPath(asText(given ?? pick(input, "cwd")), cwd);
  const shell = analyseShell(line, start, dialect);
  if (!line.trim()) shell.unknown.push("the call shows no command");
  const folders = [...new Set([start, ...shell.commands.flatMap((command) => command.folders)])];
  const patches = line.includes("apply_patch")
    ? patched(line).map((path) => resolve({ path, access: "write" }, folders))
    : [];
  const files = filesUsed(shell).flatMap(({ use, folders }) => resolveAll(use, folders));
  return { line, shell, folders, files: [...files, ...patches] };
}

function patched(patch: string): string[] {
  return [...patch.matchAll(PATCHED_FILE)].map(([, path = ""]) => path);
}

function pathsIn(value: unknown, keys: RegExp[], depth = 3): string[] {
  if (depth === 0) return [];
  if (Array.isArray(value)) return value.flatMap((item) => pathsIn(item, keys, depth - 1));
  return Object.entries(asFields(value)).flatMap(([key, inner]) => {
    const named = keys.some((pattern) => pattern.test(foldKey(key)))
      ? [inner].flat().filter((item): item is string => typeof item === "string" && item !== "")
      : [];
    return named.length ? named : pathsIn(inner, keys, depth - 1);
  });
}
