import { tooLarge } from "../../base/failure.ts";
import { inMebibytes, USER_LIMITS } from "../../base/limits.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import type { Run } from "./run.ts";

type Sizes = [key: string, bytes: number][];

const FINISHED_RUNS_KEPT = 50;

/** An agent's runs in this workspace, oldest first; without a path, every agent's. */
export async function runsIn(workspace: Workspace, path?: string): Promise<Run[]> {
  const found = await workspace.store.list<Run>(prefix(workspace, path));
  return found.map(([, run]) => run).sort((a, b) => a.createdAt.localeCompare(b.createdAt));
}

export async function saveRun(workspace: Workspace, run: Run): Promise<Run> {
  const saved = { ...run, version: run.version + 1, updatedAt: new Date().toISOString() };
  const keyOf = ({ id }: Run): string => prefix(workspace, run.path) + encodeURIComponent(id);
  const before = await storedRuns(workspace);
  await workspace.store.update(keyOf(run), () => saved);
  await makeRoom(workspace, before, keyOf(run));
  if (run.status === "in_progress") return saved;
  const finished = (await runsIn(workspace, run.path)).filter(
    ({ status, id }) => status !== "in_progress" && id !== run.id,
  );
  for (const old of finished.slice(0, 1 - FINISHED_RUNS_KEPT))
    await workspace.store.update(keyOf(old), () => undefined);
  return saved;
}

/** Finished runs are evicted for new ones, so only those in progress can reach a user's limit. */
export async function refuseIfRunsAreFull(workspace: Workspace): Promise<void> {
  const isFull = (sizes: Sizes): boolean => sizes.length >= USER_LIMITS.runs || bytesIn(sizes) >= USER_LIMITS.runBytes;
  let sizes = await storedRuns(workspace);
  if (!isFull(sizes)) return;
  for (const [key] of sizes.toSorted(oldestFirst)) {
    if (await isFinished(workspace, key)) sizes = sizes.filter(([other]) => other !== key);
    if (!isFull(sizes)) return;
  }
  throw tooLarge(
    `This user's runs in progress have reached the limit of ${USER_LIMITS.runs} runs or ${inMebibytes(USER_LIMITS.runBytes)}.`,
    "End some with complete_execution or abort_execution, in this workspace or another.",
  );
}

/** For a user who was already over the limits, it evicts only as much as the newest change added. */
async function makeRoom(workspace: Workspace, before: Sizes, spared: string): Promise<void> {
  const sizes = await storedRuns(workspace);
  let runs = sizes.length - Math.max(USER_LIMITS.runs, before.length);
  let bytes = bytesIn(sizes) - Math.max(USER_LIMITS.runBytes, bytesIn(before));
  if (runs <= 0 && bytes <= 0) return;
  for (const [key, size] of sizes.sort(oldestFirst)) {
    if (key === spared || !(await isFinished(workspace, key))) continue;
    await workspace.store.update(key, () => undefined);
    bytes -= size;
    if (--runs <= 0 && bytes <= 0) return;
  }
}

/** The runs that count against the user's limits, which hold only over HTTP. */
async function storedRuns(workspace: Workspace): Promise<Sizes> {
  return workspace.quota ? workspace.store.sizes(workspace.userKey("runs")) : [];
}

async function isFinished({ store }: Workspace, key: string): Promise<boolean> {
  return (await store.get<Run>(key))?.status !== "in_progress";
}

/** A key ends in the run's id, which starts with its time. */
function oldestFirst([a]: Sizes[number], [b]: Sizes[number]): number {
  return a.slice(a.lastIndexOf("/")) < b.slice(b.lastIndexOf("/")) ? -1 : 1;
}

function bytesIn(sizes: Sizes): number {
  return sizes.reduce((sum, [, bytes]) => sum + bytes, 0);
}

function prefix(workspace: Workspace, path: string | undefined): string {
  return `${workspace.key("runs")}/${path === undefined ? "" : `${encodeURIComponent(path)}/`}`;
}
