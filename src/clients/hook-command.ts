// How clients start Troupe and its hooks.
import { basename, dirname, join } from "node:path";
import { asList, asText, type Fields } from "../base/fields.ts";
import { shellQuote } from "../base/shell-quote.ts";
import { realPath, statIfPresent } from "../storage/files.ts";
import { HOOKS, type HostName } from "./all.ts";

export interface Start {
  command: string;
  args: string[];
  env?: Record<string, string>;
}

/** `check` runs before a tool call, and `start` when a conversation begins. */
export type HookRole = "check" | "start";

/** Links that still work after Node is upgraded, unlike the path of one version. */
const LASTING_LINKS = ["/opt/homebrew/bin/node", "/usr/local/bin/node", "/usr/bin/node"];
const CANNOT_START = "[Troupe] If Node or Troupe has moved, run: troupe setup";

/** Uses full paths, since a desktop client has a minimal PATH. */
export function startOf(installation: string, env: Record<string, string> = {}): Start {
  // As a desktop extension, this process is the client's own program, which no other client could start.
  const command = process.versions.electron
    ? (LASTING_LINKS.find(statIfPresent) ?? "node")
    : (LASTING_LINKS.find((link) => realPath(link) === realPath(process.execPath)) ?? process.execPath);
  return { command, args: [join(installation, "dist", "cli.js")], ...(Object.keys(env).length > 0 && { env }) };
}

/** The keys of a handler that runs the hook. A check that cannot start blocks, since a client would let the call through. */
export function hookHandler(
  { command, args, env = {} }: Start,
  host: HostName,
  role: HookRole,
  platform: NodeJS.Platform,
): { command: string; args?: string[]; shell?: string } {
  const { windowsShell, reply } = HOOKS[host];
  const own = ["hook", host, ...(role === "start" ? [role] : [])];
  const variables = Object.entries(env);
  if (platform === "win32" && windowsShell !== "posix") {
    if (windowsShell === "optional" && variables.length === 0) return { command, args: [...args, ...own] };
    const literal = (word: string): string => `'${word.replace(/['‘’]/g, "$&$&")}'`;
    const settings = variables.map(([name, value]) => `$env:${name}=${literal(value)}; `).join("");
    // A quoted program needs `&`. Without `exit`, PowerShell would turn status 2, which blocks, into 1.
    const ending = role === "check" ? "; if (-not $?) { exit 2 }" : "";
    return {
      command: `${settings}& ${[command, ...args].map(literal).join(" ")} ${own.join(" ")}${ending}`,
      ...(windowsShell === "optional" && { shell: "powershell" }),
    };
  }
  // Once a version manager has removed this Node, the one on the client's PATH takes over.
  const node =
    basename(command) === "node" && command !== "node"
      ? `PATH=${shellQuote(dirname(command))}:"$PATH" node`
      : shellQuote(command);
  const words = [
    ...variables.map(([name, value]) => `${name}=${shellQuote(value)}`),
    node,
    ...args.map(shellQuote),
    ...own,
  ];
  // Without a reply, every denial ends with status 2 and needs no advice.
  const block = reply ? `/bin/sh -c 'echo "${CANNOT_START}" >&2; exit 2'` : "exit 2";
  return { command: `${words.join(" ")}${role === "check" ? ` || ${block}` : ""}` };
}

export function commandOf({ command, args }: Fields): string {
  return [command, ...asList(args)].map(asText).join(" ");
}

/** Which of Troupe's hooks for this host a command runs, if any. */
export function roleOf(host: HostName, command: string): HookRole | undefined {
  const match = new RegExp(`(?:troupe|cli\\.js)[^\\n]*\\bhook\\W+${host}(?![\\w-])( start\\b)?`).exec(command);
  return match ? (match[1] ? "start" : "check") : undefined;
}
