import { fileURLToPath } from "node:url";
import { asFields, asText, type Fields, foldKey, pick } from "../../base/fields.ts";
import { expandPath } from "../../settings/places.ts";
import { realPath } from "../../storage/files.ts";
import { analyseShell, type ShellAnalysis } from "../shell/analyse.ts";
import { type FileUse, filesUsed, foldersEntered } from "../shell/files.ts";
import { type Risk, shellRisk } from "../shell/risk.ts";

/** A call of one of the client's own tools, as a host reports it. */
export interface HostCall {
  tool: string;
  input: Fields;
  cwd: string;
}

export interface ResolvedUse extends FileUse {
  /** The path made absolute, from every folder that the call may be in. */
  absolute: string[];
  /** The same with links followed. */
  real: string[];
}

/** The same call in terms that are alike for every host. */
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
  subject?: string;
}

const FAMILIES: [common: string[], kind: ToolCall["kind"], hostNames: RegExp][] = [
  [
    ["Bash"],
    "shell",
    /^(bash|shell|powershell|runshellcommand|runinterminal|runterminal(cmd|command)|runcommand|execcommand|localshell|monitor)$/,
  ],
  [
    ["Edit", "Write"],
    "write",
    /^((multi|notebook)?edit|write|create|delete|replace|strreplace(editor)?|applypatch|(write|create|delete|edit)(files?|code|directory|notebookfile)|(multi)?replacestringinfile|inserteditintofile)$/,
  ],
  [["Read"], "read", /^(read|view|read(many)?files?|readcode|notebookread)$/],
  [["Grep"], "read", /^(grep|grepsearch|searchfilecontent|semanticsearch)$/],
  [["Glob"], "read", /^(glob|ls|listdir(ectory)?|filesearch)$/],
  [["WebFetch"], "read", /^(webfetch|fetch|fetchwebpage)$/],
  [["WebSearch"], "read", /^(google)?websearch$/],
  [
    [],
    "read",
    /^(todo(read|write)|task(create|get|list|update|output)?|agent|askuserquestion|(enter|exit)planmode|toolsearch|updateplan)$/,
  ],
];

const PATH_KEY = /^(files?|paths?|(file|notebook|absolute|dir|target)paths?|targetfile|uri|source|destination)$/;
const PATCHED_FILE = /^\*\*\* (?:(?:Add|Update|Delete) File|Move to): *(.+?)\s*$/gm;
const MCP_WRITER = /write|edit|create|delete|move|remove|replace|append/i;
const MAX_FOLDERS = 16;

export function parseToolCall(call: HostCall): ToolCall {
  const { tool, input, cwd } = call;
  const [common = [], kind = "other"] = FAMILIES.find(([, , hostNames]) => hostNames.test(foldKey(tool))) ?? [];
  const names = [tool, ...common, ...mcpSpellings(tool)];
  if (kind === "shell") return { ...call, names, kind, ...fromShell(call) };
  const writes = kind === "write" || (kind === "other" && MCP_WRITER.test(tool));
  const patch = kind === "write" ? asText(input.command ?? input.input ?? input.patch) : "";
  const paths = [...pathsIn(input), ...patched(patch)];
  const files = paths.map((path) =>
    resolve({ path, access: writes ? "write" : "read", recursive: /delete|move|remove/i.test(tool) }, [cwd]),
  );
  return {
    ...call,
    names,
    kind,
    files,
    folders: [cwd],
    subject: asText(input.url ?? input.query ?? input.subagent_type ?? input.prompt),
  };
}

export function riskOf({ shell, kind }: ToolCall): Risk {
  if (shell) return shellRisk(shell);
  return kind === "read"
    ? { level: "safe", reason: "it only reads", irreversible: false }
    : { level: "moderate", reason: "it may change things", irreversible: false };
}

export function resolve(use: FileUse, folders: string[]): ResolvedUse {
  const path = use.path.startsWith("file://") && URL.canParse(use.path) ? fileURLToPath(use.path) : use.path;
  const absolute = [...new Set(folders.map((folder) => expandPath(path, folder)))];
  return { ...use, absolute, real: absolute.map(realPath) };
}

function fromShell({ input, cwd }: HostCall): Pick<ToolCall, "line" | "shell" | "files" | "folders"> {
  const given = input.command ?? input.cmd ?? input.command_line;
  const line = Array.isArray(given)
    ? given.map((word) => `'${asText(word).replaceAll("'", "'\\''")}'`).join(" ")
    : asText(given);
  const shell = analyseShell(line);
  if (!line.trim()) shell.unknown.push("the call shows no command");
  const folders = [
    expandPath(asText(input.workdir ?? input.dir_path ?? input.working_directory ?? pick(input, "cwd")), cwd),
  ];
  for (const entered of foldersEntered(shell)) {
    if (folders.length < MAX_FOLDERS) folders.push(...new Set(folders.map((folder) => expandPath(entered, folder))));
  }
  const patches = line.includes("apply_patch") ? patched(line).map((path): FileUse => ({ path, access: "write" })) : [];
  return { line, shell, folders, files: [...filesUsed(shell), ...patches].map((use) => resolve(use, folders)) };
}

function patched(patch: string): string[] {
  return [...patch.matchAll(PATCHED_FILE)].map(([, path = ""]) => path);
}

function pathsIn(value: unknown, depth = 3): string[] {
  if (depth === 0) return [];
  if (Array.isArray(value)) return value.flatMap((item) => pathsIn(item, depth - 1));
  return Object.entries(asFields(value)).flatMap(([key, inner]) => {
    const named = PATH_KEY.test(foldKey(key))
      ? [inner].flat().filter((item): item is string => typeof item === "string" && item !== "")
      : [];
    return named.length ? named : pathsIn(inner, depth - 1);
  });
}

/** Gemini writes `mcp_server_tool` where the others write `mcp__server__tool`. */
function mcpSpellings(tool: string): string[] {
  const match = /^mcp_([^_]+)_(.+)$/.exec(tool);
  return match ? [`mcp__${match[1]}__${match[2]}`] : [];
}
