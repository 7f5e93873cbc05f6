import type { Run } from "../elements/agent/run.ts";
import type { Workspace } from "./workspace.ts";

const FINISHED_RUNS_KEPT = 50;

/** An agent's runs in this workspace, oldest first; without a path, every agent's. */
export async function runsIn(workspace: Workspace, path?: string): Promise<Run[]> {
  const found = await workspace.store.list<Run>(prefix(workspace, path));
  return found.map(([, run]) => run).sort((a, b) => a.createdAt.localeCompare(b.createdAt));
}

export async function saveRun(workspace: Workspace, run: Run): Promise<Run> {
  const saved = { ...run, version: run.version + 1, updatedAt: new Date().toISOString() };
  const keyOf = ({ id }: Run): string => prefix(workspace, run.path) + encodeURIComponent(id);
  await workspace.store.update(keyOf(run), () => saved);
  if (run.status === "in_progress") return saved;
  const finished = (await runsIn(workspace, run.path)).filter(
    ({ status, id }) => status !== "in_progress" && id !== run.id,
  );
  for (const old of finished.slice(0, 1 - FINISHED_RUNS_KEPT))
    await workspace.store.update(keyOf(old), () => undefined);
  return saved;
}

function prefix(workspace: Workspace, path: string | undefined): string {
  return `${workspace.key("runs")}/${path === undefined ? "" : `${encodeURIComponent(path)}/`}`;
}
