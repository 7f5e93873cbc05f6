import type { Environment } from "../settings/settings.ts";
import { CLIENT_NAMES, CLIENTS, type ClientName } from "./all.ts";

/** The client that gives this `clientInfo.name`, if it is a known one. */
export function clientNamed(name: string | undefined): ClientName | undefined {
  return CLIENT_NAMES.find((client) => CLIENTS[client].mcp?.name.test(name ?? ""));
}

/** Set in Troupe's entry when setup has pre-approved its tools. It lists what setup added, so that only that is removed. */
export const PREAPPROVED = "TROUPE_PREAPPROVED";

/** Whether the client runs Troupe's tools unasked, so that no question may be left to its prompts. */
export const isPreapproved = (env: Environment): boolean => Boolean(env[PREAPPROVED]);
