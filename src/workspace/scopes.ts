import type { ActiveElement } from "../gatekeeper/active-element.ts";
import type { Mount } from "../portfolio/mounts.ts";
import { type ActiveSet, NOTHING_ACTIVE } from "./active-set.ts";
import { type PortfolioView, portfolioView } from "./file-view.ts";
import { type ActiveNotice, projectNotices } from "./notices.ts";
import { type Location, locate, locateAgain, type Place } from "./places.ts";
import { findProject, isTop, repositoryAt } from "./project/find.ts";
import { awaitsInstall, type ProjectHere, type ProjectRecord, projectsAt } from "./project/records.ts";
import { currentActiveSet } from "./resolve.ts";
import { upgradeReleasedState } from "./upgrade.ts";
import type { Workspace } from "./workspace.ts";

/** One source of what is active at a place. */
export interface Scope {
  /** `project` is the caller's own workspace, `folder` any other that holds here, and `project-file` a troupe.yaml. */
  kind: "everywhere" | "project" | "folder" | "project-file";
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
    readonly notices: ActiveNotice[],
    /** The outermost first. */
    readonly projects: ProjectHere[] = [],
  ) {
    this.elements = scopes.flatMap(({ set }) => set.active);
  }

  /** The trusted projects' elements, which show within the user's portfolio. */
  get mounts(): Mount[] {
    return this.projects.flatMap(({ mounts }) => mounts);
  }

  /** The same, after this has been saved as a workspace's active set. */
  with(workspace: Workspace, set: ActiveSet): ActiveHere {
    const scopes = this.scopes.map((scope) =>
      scope.workspace === workspace && scope.kind !== "project-file" ? { ...scope, set } : scope,
    );
    return new ActiveHere(scopes, this.workspaces, this.notices, this.projects);
  }

  /** Each element that may be shown, once, with the widest scope that has it. */
  distinct(): { element: ActiveElement; scope: Scope }[] {
    const all = this.scopes
      .flatMap((scope) => scope.set.active.map((element) => ({ element, scope })))
      .filter(({ element }) => element.ofProject !== "untrusted");
    return all.filter(({ element }) => all.find((one) => one.element.file === element.file)?.element === element);
  }
}

/**
 * What is active here: the one answer for the server, the hook, the command line and the console.
 * A workspace that follows its folder takes the folder's present name. Without `view`, no element's file is looked at,
 * and the folder is always recognised anew, as it must be after its first activation.
 */
export async function activeHere(workspace: Workspace, cwd: string, view?: PortfolioView): Promise<ActiveHere> {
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
  // Naming a workspace does not take the person out of their project. A remote user is in none.
  const inProject = location || workspace.quota || workspace.user ? all : (await locateAgain(workspace, cwd)).all;
  // A worktree is listed under its project's name, and then under its own.
  const around = inProject.filter(({ root }, at) => inProject.findIndex((one) => one.root === root) === at).reverse();
  const rows = await workspace.store.getMany<unknown>([
    ...around.map(({ name }) => workspace.sibling(name).key("project")),
    ...workspaces.map((one) => one.key("lineup")),
  ]);
  const records = rows.slice(0, around.length) as (ProjectRecord | undefined)[];
  const stored = rows.slice(around.length) as (ActiveSet | undefined)[];
  const projects = await projectsAt(workspace, around, records, view?.portfolio.personal);
  const mounts = projects.flatMap((project) => project.mounts);
  const files = view && (mounts.length ? portfolioView(view.portfolio.with(mounts)) : view);
  const scopes: Scope[] = [];
  for (const [at, one] of workspaces.entries()) {
    const kind = one === workspace ? "project" : one.isEverywhere ? "everywhere" : "folder";
    if (kind === "folder" && !stored[at]) continue;
    const saved = stored[at] ?? (one.pinned.length ? await one.activeSet() : NOTHING_ACTIVE);
    const set = files ? await currentActiveSet(one, files, saved) : saved;
    scopes.push({ kind, workspace: one, root: places[at]?.root ?? cwd, set });
  }
  const told = [...notices.map((text) => ({ text })), ...projects.flatMap(projectNotices)];
  return new ActiveHere([...scopes, ...projects.flatMap(scopesOf)], workspaces, told, projects);
}

/** What a project's files say now, and each earlier state whose rules are kept. Each judges by itself. */
function scopesOf(project: ProjectHere): Scope[] {
  const { workspace, root, set, kept } = project;
  const faultOf = (one: ActiveElement): string =>
    awaitsInstall(project, one) ? "Its source is not installed" : "The project's files no longer have these rules";
  const earlier = kept.map((state, at) => ({
    ...NOTHING_ACTIVE,
    active: state.map((one): ActiveElement => ({ ...one, file: `${one.file}#${at}`, kept: true, fault: faultOf(one) })),
  }));
  return [set, ...earlier].map((one) => ({ kind: "project-file", workspace, root, set: one }));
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
