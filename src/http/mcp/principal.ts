import type { Team } from "../../app/team.ts";
import type { Endpoint } from "../../elements/policy.ts";
import { type ConnectionCaller, forConnection } from "../../mcp/dispatcher.ts";
import type { Connection } from "../../mcp/server.ts";
import { REMOTE } from "../../pipeline/call.ts";
import type { HttpIdentity } from "../access.ts";

/** An admitted request's user and workspace. */
export interface HttpPrincipal extends HttpIdentity {
  workspace: string | undefined;
  /** Shared with the connection that it opens, so that a step-up reaches a session. */
  endpoints: Endpoint[];
}

const REFRESH_MS = 60_000;

/**
 * Whether a request may use the session that `owner` opened: the same user, workspace and scopes.
 * A JWT with further scopes is a step-up, and the session then needs those too.
 */
export function continueSession(owner: HttpPrincipal, { user, workspace, endpoints, tokenId }: HttpPrincipal): boolean {
  if (user !== owner.user || workspace !== owner.workspace) return false;
  const gained = endpoints.filter((endpoint) => !owner.endpoints.includes(endpoint));
  if (owner.endpoints.some((endpoint) => !endpoints.includes(endpoint))) return false;
  if (gained.length > 0 && (tokenId || owner.tokenId)) return false;
  owner.endpoints.push(...gained);
  return true;
}

/** Every MCP caller over HTTP is remote, also on loopback. */
export async function connectionFor(
  team: Team,
  principal: HttpPrincipal,
  era: Connection["era"],
  lasting: boolean,
): Promise<Connection> {
  const pipeline = await team.pipelineOf(principal.user);
  const workspace = team.workspaceOf(principal.user, principal.workspace);
  const { settings } = pipeline.services;
  const idleMs = settings.get("http.idle_seconds") * 1000;
  const keyFor = (name: string): string => `${workspace.key("agreed")}/${name}`;
  const untilIdle: Pick<ConnectionCaller, "hasAgreed" | "noteAgreed"> = {
    noteAgreed: async ({ name }) => void (await workspace.store.update(keyFor(name), Date.now, idleMs)),
    async hasAgreed(operation) {
      const since = await workspace.store.get<number>(keyFor(operation.name));
      if (since && Date.now() - since > Math.min(REFRESH_MS, idleMs / 2)) await untilIdle.noteAgreed(operation);
      return since !== undefined;
    },
  };
  const caller = {
    ...REMOTE,
    workspace,
    endpoints: principal.endpoints,
    ...(lasting ? forConnection() : untilIdle),
  };
  return { pipeline, caller, era, lasting, toolMode: settings.get("tools.mode") };
}
