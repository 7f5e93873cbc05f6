import type { Workspace } from "../../workspace/workspace.ts";

/** An agent that entered the danger zone. It stays stopped, across restarts, until the person releases it. */
export interface Block {
  id: string;
  agent: string;
  file: string;
  reason: string;
  since: string;
}

export async function blocksIn(workspace: Workspace): Promise<Block[]> {
  return (await workspace.store.get<Block[]>(workspace.key("blocks"))) ?? [];
}

export async function changeBlocks(workspace: Workspace, change: (blocks: Block[]) => Block[]): Promise<void> {
  await workspace.store.update<Block[]>(workspace.key("blocks"), (blocks = []) => change(blocks));
}
