import type { Team } from "../../app/team.ts";
import { ENDPOINTS } from "../../elements/policy.ts";
import { type ConnectionCaller, forConnection } from "../../mcp/dispatcher.ts";
import type { Connection } from "../../mcp/server.ts";
import { REMOTE } from "../../pipeline/call.ts";
import type { HttpIdentity } from "../access.ts";

/** An admitted request's user and workspace. */
export interface HttpPrincipal extends HttpIdentity {
  workspace: string | undefined;
}

const REFRESH_MS = 60_000;

/** A session answers only to the user, workspace and scopes that opened it. */
export function keyOf({ user, workspace, scopes }: HttpPrincipal): string {
  return JSON.stringify([user, workspace, scopes]);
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
    endpoints: ENDPOINTS.filter((endpoint) => principal.scopes.includes(endpoint)),
    ...(lasting ? forConnection() : untilIdle),
  };
  return { pipeline, caller, era, lasting, toolMode: settings.get("tools.mode") };
}
