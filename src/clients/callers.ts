import { CLIENT_NAMES, CLIENTS, type ClientName } from "./all.ts";

/** The client that gives this `clientInfo.name`, if it is a known one. */
export function clientNamed(name: string | undefined): ClientName | undefined {
  return CLIENT_NAMES.find((client) => CLIENTS[client].mcp?.name.test(name ?? ""));
}
