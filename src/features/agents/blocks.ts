import type { Call } from "../../pipeline/call.ts";
import type { Workspace } from "../../workspace/workspace.ts";

/** An agent that entered the danger zone. It stays stopped, across restarts, until the person releases it. */
export interface AgentBlock {
  id: string;
  agent: string;
  file: string;
  reason: string;
  since: string;
}

/** A block holds in every workspace below its own, as a rule does. */
export async function blocksIn({ workspace, here }: Call): Promise<AgentBlock[]> {
  const rows = await workspace.store.getMany<AgentBlock[]>(here.workspaces.map((one) => one.key("blocks")));
  return rows.flatMap((blocks) => blocks ?? []);
}

export async function changeBlocks(
  workspace: Workspace,
  change: (blocks: AgentBlock[]) => AgentBlock[],
): Promise<void> {
  await workspace.store.update<AgentBlock[]>(workspace.key("blocks"), (blocks = []) => {
    const next = change(blocks);
    return next.length ? next : undefined;
  });
}
