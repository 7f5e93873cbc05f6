// The events that hooks are sent. A host is a client that has a hook.
import { asList, asText, type Fields } from "../base/fields.ts";
import type { HostCall } from "../gatekeeper/tools/tool-call.ts";
import type { Environment } from "../settings/settings.ts";
import { HOOKS } from "./all.ts";
import type { Hook } from "./client.ts";

export interface HookEvent extends HostCall {
  /** The project's folders according to the host. Its shell may be elsewhere. */
  projects: string[];
  canAsk: boolean;
  servesFromHome: boolean;
}

export function readEvent(hook: Hook, payload: Fields, env: Environment, fallbackCwd: string): HookEvent {
  const event = hook.read(payload);
  if (!event.tool) throw new Error("the event names no tool");
  return { ...event, ...placeOf(event.cwd, payload, env, fallbackCwd), servesFromHome: hook.servesFromHome === true };
}

export function placeOf(
  given: string,
  payload: Fields,
  env: Environment,
  fallbackCwd: string,
): Pick<HookEvent, "cwd" | "projects"> {
  // Every host's variable counts, since one client may run the hooks that were set for another.
  const named = Object.values(HOOKS).map(({ projectVariable }) => projectVariable && env[projectVariable]);
  const projects = [...asList(payload.workspace_roots), ...named].map(asPath).filter(Boolean);
  return { cwd: asPath(given) || projects[0] || fallbackCwd, projects: [...projects, fallbackCwd] };
}

/** On Windows, Cursor sends `/c:/Users`. */
const asPath = (value: unknown): string => asText(value).replace(/^\/(?=[a-z]:[/\\])/i, "");
