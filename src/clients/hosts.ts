import { homedir } from "node:os";
import { join } from "node:path";
import { asFields, asList, asText, type Fields, isFields } from "../base/fields.ts";
import type { HostCall } from "../gatekeeper/tools/tool-call.ts";
import { readIfPresent } from "../storage/files.ts";

export interface HookEvent extends HostCall {
  /** Folders that the host calls the project's, wherever its shell has wandered. */
  projects: string[];
  canAsk: boolean;
  servesFromHome: boolean;
}

/** One client's pre-tool-use contract. */
export interface Host {
  /** Where its hooks are set: from the user's home, and from a project. */
  userFiles: string[];
  projectFiles: string[];
  /** Set for an editor, which may start a server in the home or root folder rather than in the project. */
  servesFromHome?: true;
  read(payload: Fields): Omit<HookEvent, "projects" | "servesFromHome">;
  /** JSON for stdout. Without it, the host takes exit status 2 and the reason on stderr. */
  reply?(decision: "deny" | "ask", reason: string): Fields;
}

const WINDSURF_TOOLS: Record<string, string> = {
  pre_run_command: "Bash",
  pre_write_code: "Write",
  pre_read_code: "Read",
};

function common(canAsk: boolean): Host["read"] {
  return (payload) => ({
    tool: asText(payload.tool_name ?? payload.toolName),
    input: inputOf(payload.tool_input ?? payload.toolArgs),
    cwd: asText(payload.cwd),
    canAsk,
  });
}

export function preToolUse(permissionDecision: string, permissionDecisionReason: string): Fields {
  return { hookSpecificOutput: { hookEventName: "PreToolUse", permissionDecision, permissionDecisionReason } };
}

export const HOSTS = {
  "claude-code": {
    userFiles: [".claude/settings.json"],
    projectFiles: [".claude/settings.json", ".claude/settings.local.json"],
    read: common(true),
    reply: preToolUse,
  },
  // On `ask`, Codex marks the hook as failed and runs the tool.
  codex: {
    userFiles: [".codex/hooks.json", ".codex/config.toml"],
    projectFiles: [".codex/hooks.json", ".codex/config.toml"],
    read: common(false),
    reply: preToolUse,
  },
  // Gemini's reference has no `ask`, and a version that does not know it would let the call through.
  gemini: {
    userFiles: [".gemini/settings.json"],
    projectFiles: [".gemini/settings.json"],
    read: common(false),
    reply: (decision, reason) => ({ decision, reason }),
  },
  cursor: {
    userFiles: [".cursor/hooks.json"],
    projectFiles: [".cursor/hooks.json"],
    servesFromHome: true,
    read(payload) {
      const event = asText(payload.hook_event_name);
      const cwd = asText(payload.cwd);
      if (event === "beforeReadFile")
        return { tool: "Read", input: { file_path: payload.file_path }, cwd, canAsk: false };
      if (payload.tool_name === undefined && payload.command !== undefined)
        return { tool: "Shell", input: { command: payload.command }, cwd, canAsk: true };
      return common(event === "beforeMCPExecution")(payload);
    },
    reply: (permission, reason) => ({ permission, user_message: reason, agent_message: reason }),
  },
  vscode: {
    userFiles: [".copilot/hooks/troupe.json"],
    projectFiles: [".github/hooks/troupe.json"],
    servesFromHome: true,
    read: common(true),
    reply: preToolUse,
  },
  windsurf: {
    userFiles: [".codeium/windsurf/hooks.json"],
    projectFiles: [".windsurf/hooks.json"],
    servesFromHome: true,
    read(payload) {
      const info = asFields(payload.tool_info);
      const action = asText(payload.agent_action_name);
      const cwd = asText(info.cwd ?? payload.cwd);
      if (action !== "pre_mcp_tool_use")
        return { tool: WINDSURF_TOOLS[action] ?? action, input: info, cwd, canAsk: false };
      return {
        tool: `mcp__${info.mcp_server_name}__${info.mcp_tool_name}`,
        input: inputOf(info.mcp_tool_arguments),
        cwd,
        canAsk: false,
      };
    },
  },
} satisfies Record<string, Host>;

export type HostName = keyof typeof HOSTS;
export const HOST_NAMES = Object.keys(HOSTS) as HostName[];

export function readEvent(
  host: Host,
  payload: Fields,
  env: Record<string, string | undefined>,
  fallbackCwd: string,
): HookEvent {
  const event = host.read(payload);
  if (!event.tool) throw new Error("the event names no tool");
  const projects = [...asList(payload.workspace_roots), env.CLAUDE_PROJECT_DIR, env.GEMINI_PROJECT_DIR]
    .map(asText)
    .filter(Boolean);
  return {
    ...event,
    cwd: event.cwd || projects[0] || fallbackCwd,
    projects: [...projects, fallbackCwd],
    servesFromHome: host.servesFromHome === true,
  };
}

/** A path under the user's home, or where a variable has moved that client's folder. */
export function inUserHome(path: string, home: string, env: Record<string, string | undefined>): string {
  const [folder = "", ...rest] = path.split("/");
  const moved = { ".claude": env.CLAUDE_CONFIG_DIR, ".codex": env.CODEX_HOME }[folder];
  return [moved || `${home}/${folder}`, ...rest].join("/");
}

export function runsHook(name: HostName, text: string): boolean {
  return new RegExp(`(troupe|cli\\.js)[^\\n]*\\bhook\\W+${name}\\b`).test(text);
}

export function allHookFiles(project: string): string[] {
  return HOST_NAMES.flatMap((host) => hookFiles(host, project));
}

function hookFiles(name: HostName, project: string): string[] {
  const { userFiles, projectFiles } = HOSTS[name];
  return [
    ...userFiles.map((file) => join(inUserHome(file, homedir(), process.env))),
    ...projectFiles.map((file) => join(project, file)),
  ];
}

/** For each host, whether its settings run Troupe's hook in this project. */
export function installedHooks(project: string): Record<string, boolean> {
  const enforces = (name: HostName, file: string): boolean => {
    try {
      const text = readIfPresent(file)?.toString() ?? "";
      return runsHook(name, text) && !/"disableAllHooks"\s*:\s*true/.test(text);
    } catch {
      return false;
    }
  };
  return Object.fromEntries(
    HOST_NAMES.map((name) => [name, hookFiles(name, project).some((file) => enforces(name, file))]),
  );
}

function inputOf(value: unknown): Fields {
  if (typeof value !== "string") return asFields(value);
  const parsed: unknown = /^\s*\{/.test(value) ? JSON.parse(value) : undefined;
  return isFields(parsed) ? parsed : { command: value };
}
