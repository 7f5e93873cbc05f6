import { homedir } from "node:os";
import nodePath from "node:path";
import type { Fields } from "../base/fields.ts";
import type { Environment } from "../settings/settings.ts";
import { type HostName, inUserHome } from "./hosts.ts";

export interface Machine {
  platform: NodeJS.Platform;
  home: string;
  env: Environment;
}

export interface Client {
  title: string;
  /** Its own folder, which shows that it is installed; or else its command does. */
  folder(machine: Machine): string;
  command?: string;
  /** Its server list for the user: a name in `folder`, or a whole path. */
  userFile: string | ((machine: Machine) => string);
  projectFile?: string;
  /** The key that servers are listed under, where that is not `mcpServers`. */
  key?: string;
  /** Keys that it wants beside the command. */
  extra?: Fields;
  hook?: HostName;
  /** What the person has still to do. */
  next?: string;
}

export function thisMachine(env: Environment): Machine {
  return { platform: process.platform, home: homedir(), env };
}

const pathsOf = ({ platform }: Machine): typeof nodePath.posix =>
  platform === "win32" ? nodePath.win32 : nodePath.posix;

const inHome =
  (name: string) =>
  (machine: Machine): string =>
    pathsOf(machine).normalize(inUserHome(name, machine.home, machine.env));

const inApplicationData =
  (name: string) =>
  (machine: Machine): string => {
    const { platform, home, env } = machine;
    if (platform === "darwin") return pathsOf(machine).join(home, "Library/Application Support", name);
    return pathsOf(machine).join(
      platform === "win32" ? env.APPDATA || `${home}/AppData/Roaming` : env.XDG_CONFIG_HOME || `${home}/.config`,
      name,
    );
  };

const DECLARED = {
  "claude-desktop": {
    title: "Claude Desktop",
    folder: inApplicationData("Claude"),
    userFile: "claude_desktop_config.json",
  },
  "claude-code": {
    title: "Claude Code",
    folder: inHome(".claude"),
    command: "claude",
    userFile: (machine) => pathsOf(machine).join(machine.env.CLAUDE_CONFIG_DIR || machine.home, ".claude.json"),
    projectFile: ".mcp.json",
    extra: { type: "stdio" },
    hook: "claude-code",
  },
  cursor: {
    title: "Cursor",
    folder: inHome(".cursor"),
    command: "cursor",
    userFile: "mcp.json",
    projectFile: ".cursor/mcp.json",
    extra: { type: "stdio" },
    hook: "cursor",
  },
  vscode: {
    title: "VS Code",
    folder: inApplicationData("Code/User"),
    command: "code",
    userFile: "mcp.json",
    projectFile: ".vscode/mcp.json",
    key: "servers",
    extra: { type: "stdio" },
    hook: "vscode",
  },
  windsurf: {
    title: "Windsurf",
    folder: inHome(".codeium/windsurf"),
    command: "windsurf",
    userFile: "mcp_config.json",
    hook: "windsurf",
  },
  gemini: {
    title: "Gemini CLI",
    folder: inHome(".gemini"),
    command: "gemini",
    userFile: "settings.json",
    projectFile: ".gemini/settings.json",
    hook: "gemini",
  },
  codex: {
    title: "Codex",
    folder: inHome(".codex"),
    command: "codex",
    userFile: "config.toml",
    projectFile: ".codex/config.toml",
    key: "mcp_servers",
    hook: "codex",
    next: "Codex runs a hook only once you have trusted it: type /hooks there.",
  },
  copilot: {
    title: "Copilot CLI",
    folder: inHome(".copilot"),
    command: "copilot",
    userFile: "mcp-config.json",
    projectFile: ".github/mcp.json",
    extra: { type: "local", tools: ["*"] },
  },
  continue: {
    title: "Continue",
    folder: inHome(".continue"),
    userFile: "mcpServers/troupe.json",
    projectFile: ".continue/mcpServers/troupe.json",
  },
} satisfies Record<string, Client>;

export type ClientName = keyof typeof DECLARED;
export const CLIENTS: Record<ClientName, Client> = DECLARED;
export const CLIENT_NAMES = Object.keys(CLIENTS) as ClientName[];

export function userFileOf({ folder, userFile }: Client, machine: Machine): string {
  return typeof userFile === "string" ? pathsOf(machine).join(folder(machine), userFile) : userFile(machine);
}
