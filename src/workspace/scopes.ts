import type { ActiveElement } from "../gatekeeper/active-element.ts";
import { type ActiveSet, NOTHING_ACTIVE } from "./active-set.ts";
import type { FileView } from "./file-view.ts";
import { type Location, locate, locateAgain, type Place } from "./places.ts";
import { findProject, isTop, repositoryAt } from "./project.ts";
import { currentActiveSet } from "./resolve.ts";
import { upgradeReleasedState } from "./upgrade.ts";
import type { Workspace } from "./workspace.ts";

/** One source of what is active at a place. */
export interface Scope {
  /** `project` is the caller's own workspace, and `folder` any other that holds here. */
  kind: "everywhere" | "project" | "folder";
  workspace: Workspace;
  /** Where its relative file rules start. */
  root: string;
  set: ActiveSet;
}

/** Everything that is active at one place. */
export class ActiveHere {
  /** An element that is active in two scopes is here twice. */
  readonly elements: ActiveElement[];

  constructor(
    /** The widest first. */
    readonly scopes: Scope[],
    /** Every workspace that holds here, those with nothing active too. */
    readonly workspaces: Workspace[],
    readonly notices: string[],
  ) {
    this.elements = scopes.flatMap(({ set }) => set.active);
  }

  /** Each element once, with the widest scope that has it. */
  distinct(): { element: ActiveElement; scope: Scope }[] {
    const all = this.scopes.flatMap((scope) => scope.set.active.map((element) => ({ element, scope })));
    return all.filter(({ element }) => all.find((one) => one.element.file === element.file)?.element === element);
  }
}

/**
 * What is active here: the one answer for the server, the hook, the command line and the console.
 * A workspace that follows its folder takes the folder's present name. Without `view`, no element's file is looked at,
 * and the folder is always recognised anew, as it must be after its first activation.
 */
export async function activeHere(workspace: Workspace, cwd: string, view?: FileView): Promise<ActiveHere> {
  await upgradeReleasedState(workspace);
  const location = workspace.folder && (await (view ? locateAgain : locate)(workspace, workspace.folder()));
  const named = (): Location => ({
    own: { name: workspace.name, root: workspace.user ? cwd : findProject(cwd).root },
    all: [],
    notices: [],
  });
  const { own, all, notices } = location ?? named();
  workspace.name = own.name;
  const nearestFirst = all.some(({ name }) => name === own.name) ? all : [own, ...all];
  const places: Place[] = [{ name: "", root: own.root }, ...nearestFirst.toReversed()];
  const workspaces = places.map(({ name }) => (name === own.name ? workspace : workspace.sibling(name, [])));
  const stored = await workspace.store.getMany<ActiveSet>(workspaces.map((one) => one.key("lineup")));
  const scopes: Scope[] = [];
  for (const [at, one] of workspaces.entries()) {
    const kind = one === workspace ? "project" : one.isEverywhere ? "everywhere" : "folder";
    if (kind === "folder" && !stored[at]) continue;
    const saved = stored[at] ?? (one.pinned.length ? await one.activeSet() : NOTHING_ACTIVE);
    const set = view ? await currentActiveSet(one, view, saved) : saved;
    scopes.push({ kind, workspace: one, root: places[at]?.root ?? cwd, set });
  }
  return new ActiveHere(scopes, workspaces, notices);
}

/** Where a workspace's activations hold, to follow "active" in a sentence. */
export function reachOf({ name, isEverywhere, isFolder }: Workspace): string {
  if (isEverywhere) return "everywhere: in all projects and clients";
  if (!isFolder) return `in the workspace "${name}"`;
  if (isTop(name)) return `in ${name} itself, and not in the projects below it`;
  return repositoryAt(name)
    ? `in the project ${name}, with its subfolders and worktrees`
    : `in ${name} and the folders below it`;
}
