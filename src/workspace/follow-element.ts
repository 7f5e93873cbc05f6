import { referenceKey } from "../elements/references.ts";
import type { ActiveElement, ElementFile } from "../gatekeeper/active-element.ts";
import type { Folders } from "../portfolio/folders.ts";
import type { Move } from "../portfolio/move.ts";
import type { ActiveSet } from "./active-set.ts";
import { policyVersion } from "./resolve.ts";
import type { Workspace } from "./workspace.ts";

/** The active set with the element at its new place. It keeps its policy, and what the person agreed to. */
export function withMove(set: ActiveSet, folders: Folders, { type, from, to }: Move): ActiveSet {
  const old = folders.file(from.path);
  const place = { file: folders.file(to.path), path: to.path };
  const moved = <T extends ElementFile>(one: T): T => (one.file === old ? { ...one, ...place } : one);
  const relinked = ({ links }: ActiveElement): ActiveElement["links"] =>
    Object.fromEntries(
      // Under both names, since the parent's file says one or the other while the move is under way.
      Object.entries(links).flatMap(([key, link]) =>
        (link.file === old ? [key, referenceKey({ type, name: to.name })] : [key]).map((one) => [one, moved(link)]),
      ),
    );
  const agreed = set.active.filter((one) => one.file === old && set.trusted.includes(policyVersion(one)));
  return {
    ...set,
    roots: set.roots.map((root) => ({
      ...moved(root),
      ...(root.without && { without: root.without.map((file) => (file === old ? place.file : file)) }),
    })),
    active: set.active.map((one) => ({
      ...moved(one),
      ...(one.file === old && { name: to.name, stamp: "" }),
      links: relinked(one),
    })),
    trusted: [...new Set([...set.trusted, ...agreed.map((one) => policyVersion(moved(one)))])],
  };
}

/** Points what all of this user's workspaces keep about an element at its new place. It can be repeated. */
export async function followElement(workspace: Workspace, folders: Folders, move: Move): Promise<void> {
  const old = folders.file(move.from.path);
  for (const [one, { roots, active }] of await workspace.across<ActiveSet>("lineup")) {
    if (active.some(({ file }) => file === old) || roots.some(({ without }) => without?.includes(old)))
      await one.updateActiveSet((current) => withMove(current, folders, move));
  }
  if (move.type !== "agent") return;
  await followBlocks(workspace, folders, move);
  await followRuns(workspace, move);
}

async function followBlocks(workspace: Workspace, folders: Folders, { from, to }: Move): Promise<void> {
  type Block = { agent: string; file: string };
  const moved = (block: Block): Block => {
    if (block.file === folders.file(from.path)) return { ...block, agent: to.name, file: folders.file(to.path) };
    return block.agent === from.name ? { ...block, agent: to.name } : block;
  };
  for (const [one] of await workspace.across("blocks"))
    await one.store.update<Block[]>(one.key("blocks"), (blocks) => blocks?.map(moved));
}

/** A run's key holds its agent's path. It is copied before it is removed, so a crash loses none. */
async function followRuns(workspace: Workspace, { from, to }: Move): Promise<void> {
  const { store } = workspace;
  const inKey = (path: string): string => `/${encodeURIComponent(path)}/`;
  for (const [key, run] of await store.list<{ path: string }>(workspace.userKey("runs"))) {
    const at = key.lastIndexOf(inKey(from.path));
    if (run.path !== from.path || at < 0) continue;
    const next = key.slice(0, at) + inKey(to.path) + key.slice(at + inKey(from.path).length);
    await store.update(next, () => ({ ...run, agent: to.name, path: to.path }));
    if (next !== key) await store.update(key, () => undefined);
  }
}
