import type { Workspace } from "../../workspace/workspace.ts";

/** An agent that entered the danger zone. It stays stopped, across restarts, until the person releases it. */
export interface AgentBlock {
  id: string;
  agent: string;
  file: string;
  reason: string;
  since: string;
}

export async function blocksIn(workspace: Workspace): Promise<AgentBlock[]> {
  return (await workspace.store.get<AgentBlock[]>(workspace.key("blocks"))) ?? [];
}

export async function changeBlocks(
  workspace: Workspace,
  change: (blocks: AgentBlock[]) => AgentBlock[],
): Promise<void> {
  await workspace.store.update<AgentBlock[]>(workspace.key("blocks"), (blocks = []) => change(blocks));
}
