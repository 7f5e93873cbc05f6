// What follows from the hooks and tools of all clients. A host is a client that has a hook.
import { join } from "node:path";
import { asList, asText, type Fields } from "../base/fields.ts";
import type { HostCall } from "../gatekeeper/tools/tool-call.ts";
import type { Environment } from "../settings/settings.ts";
import { readIfPresent } from "../storage/files.ts";
import { HOOKS, HOST_NAMES, type HostName } from "./all.ts";
import { type Hook, thisMachine } from "./client.ts";

export interface HookEvent extends HostCall {
  /** The project's folders according to the host. Its shell may be elsewhere. */
  projects: string[];
  canAsk: boolean;
  servesFromHome: boolean;
}

export function readEvent(hook: Hook, payload: Fields, env: Environment, fallbackCwd: string): HookEvent {
  const event = hook.read(payload);
  if (!event.tool) throw new Error("the event names no tool");
  // Every host's variable counts, since one client may run the hooks that were set for another.
  const named = Object.values(HOOKS).map(({ projectVariable }) => projectVariable && env[projectVariable]);
  const projects = [...asList(payload.workspace_roots), ...named].map(asText).filter(Boolean);
  const cwd = event.cwd || projects[0] || fallbackCwd;
  return { ...event, cwd, projects: [...projects, fallbackCwd], servesFromHome: hook.servesFromHome === true };
}

export function runsHook(name: HostName, text: string): boolean {
  return new RegExp(`(troupe|cli\\.js)[^\\n]*\\bhook\\W+${name}\\b`).test(text);
}

export function allHookFiles(project: string): string[] {
  return HOST_NAMES.flatMap((host) => hookFiles(host, project));
}

function hookFiles(name: HostName, project: string): string[] {
  const { folder, userFiles, projectFiles } = HOOKS[name];
  const home = folder(thisMachine(process.env));
  return [...userFiles.map((file) => join(home, file)), ...projectFiles.map((file) => join(project, file))];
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
