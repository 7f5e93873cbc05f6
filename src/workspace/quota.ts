import { Failure } from "../base/failure.ts";
import { inMebibytes, USER_LIMITS } from "../base/limits.ts";
import type { ActiveSet } from "./active-set.ts";
import type { Approval } from "./approvals.ts";
import type { Workspace } from "./workspace.ts";

/** The kinds of row that make a workspace count, and whether one still holds anything. */
const IN_USE = {
  lineup: (row: unknown): boolean => (row as ActiveSet).roots.length > 0,
  approvals: (row: unknown): boolean => (row as Approval[]).some(({ expiresAt }) => expiresAt > Date.now()),
  blocks: (row: unknown): boolean => (row as unknown[]).length > 0,
};
type Kind = keyof typeof IN_USE;
const KINDS = Object.keys(IN_USE) as Kind[];

const WHEN_FULL = {
  lineup: ["active elements", "Deactivate some, or pass ensembles a smaller context."],
  approvals: ["requests for approval", "Send a smaller call, or have the open requests answered, or let them expire."],
} as const;

/** Throws unless the user has room for this workspace, and for its row of this kind to become `row`. */
export async function claimRoom(workspace: Workspace, kind: keyof typeof WHEN_FULL, row: unknown): Promise<void> {
  await claimWorkspace(workspace);
  const fits = async (): Promise<boolean> => {
    const others = (await workspace.store.sizes(workspace.userKey(kind))).filter(
      ([key]) => key !== workspace.key(kind),
    );
    return others.reduce((sum, [, size]) => sum + size, Buffer.byteLength(JSON.stringify(row))) <= USER_LIMITS.rowBytes;
  };
  if (await fits()) return;
  await dropUnused(workspace, kind);
  if (await fits()) return;
  const [what, hint] = WHEN_FULL[kind];
  throw new Failure(
    "TOO_LARGE",
    `This user's ${what} would take over ${inMebibytes(USER_LIMITS.rowBytes)}, in all workspaces together.`,
    hint,
  );
}

async function claimWorkspace(workspace: Workspace): Promise<void> {
  const { store, name, quota } = workspace;
  if (!quota || name === quota.home || workspace.isEverywhere) return;
  const stored = new Set<string>();
  for (const kind of KINDS) {
    const prefix = workspace.userKey(kind);
    for (const [key] of await store.sizes(prefix)) stored.add(decodeURIComponent(key.slice(prefix.length)));
  }
  for (const free of [quota.home, ""]) stored.delete(free);
  if (stored.has(name) || stored.size < quota.workspaces) return;
  const used = new Set<string>();
  for (const kind of KINDS)
    for (const [other, row] of await workspace.across(kind)) if (IN_USE[kind](row)) used.add(other.name);
  for (const free of [quota.home, ""]) used.delete(free);
  if (used.size >= quota.workspaces) {
    throw new Failure(
      "TOO_LARGE",
      `This user has ${used.size} workspaces in use, and the limit is ${quota.workspaces}, so "${name.slice(0, 200)}" cannot be added.`,
      `Use one of them, such as "${[...used][0]}", or deactivate everything in one. The operator can raise http.max_workspaces.`,
    );
  }
  for (const kind of KINDS) await dropUnused(workspace, kind, used);
}

/** Each row is judged again as it is removed, so that one which has just gained a restriction stays. */
async function dropUnused(workspace: Workspace, kind: Kind, spared = new Set<string>()): Promise<void> {
  for (const [other, row] of await workspace.across(kind))
    if (!IN_USE[kind](row) && !spared.has(other.name))
      await workspace.store.update(other.key(kind), (now) => (now && IN_USE[kind](now) ? now : undefined));
}
