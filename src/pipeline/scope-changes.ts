import { isDeepStrictEqual } from "node:util";
import type { ActiveElement } from "../gatekeeper/active-element.ts";
import { type Loosening, liftedRestrictions, promptsSkipped } from "../gatekeeper/loosening.ts";
import { listInWords, operationInWords } from "../gatekeeper/words.ts";
import type { FileChange } from "../portfolio/writer.ts";
import type { ActiveSet } from "../workspace/active-set.ts";
import { type FileView, portfolioView } from "../workspace/file-view.ts";
import { withMove } from "../workspace/follow-element.ts";
import { saveProject } from "../workspace/project/records.ts";
import { policyVersion, resolveActiveSet, withoutFiles } from "../workspace/resolve.ts";
import { activeHere, type Scope } from "../workspace/scopes.ts";
import type { Workspace } from "../workspace/workspace.ts";
import type { Call } from "./call.ts";
import { effectOf, type Plan } from "./operation.ts";
import type { ProjectChange } from "./project-changes.ts";

/** What a plan does to one workspace's active elements. */
export interface ScopeChange {
  workspace: Workspace;
  /** Absent for a workspace that does not hold here, and is touched only through a file. */
  kind?: Scope["kind"];
  before: ActiveSet;
  after: ActiveSet;
  loosenings: Loosening[];
  /** The policy versions that a yes would make trusted. */
  trusts: string[];
}

/** The files that a plan changes, with the place that a move leaves. */
export function filesOf({ move, files = [] }: Plan): FileChange[] {
  return move ? [{ path: move.from.path }, ...files] : files;
}

/** Each workspace is compared with itself, since it holds at places where the others do not. */
export async function scopeChanges(call: Call, plan: Plan): Promise<ScopeChange[]> {
  const { portfolio, here } = call;
  const files = filesOf(plan);
  if (!plan.activeSet && files.every(({ appended }) => appended)) return [];
  const view = portfolioView(portfolio, files);
  const compared = ({ active }: ActiveSet): ActiveElement[] =>
    active.filter(({ runOnly }) => !(runOnly && effectOf(plan, "ends-runs")));
  const changes: ScopeChange[] = [];
  let everywhere: ActiveElement[] = [];
  const compare = (workspace: Workspace, before: ActiveSet, kind?: Scope["kind"]): void => {
    const after = applyPlan(call, plan, before, kind, view);
    const lifted = liftedRestrictions(compared(before), compared(after), everywhere);
    if (kind === "everywhere") everywhere = after.active;
    const granting = kind ? newlyGranting(call, plan, moved(call, plan, before), after, kind) : [];
    const where =
      kind === "project" ? "" : kind === "everywhere" ? "Everywhere: " : `In the workspace ${workspace.name}: `;
    const loosenings = [...lifted, ...granting].map((one) => ({ ...one, reason: where + one.reason }));
    if (granting.length || !isDeepStrictEqual(before, after))
      changes.push({ workspace, kind, before, after, loosenings, trusts: granting.map(({ version }) => version) });
  };
  const scopes = here.scopes.filter(({ kind }) => kind !== "project-file");
  for (const { workspace, set, kind } of scopes) compare(workspace, set, kind);
  // Without this, a second workspace could edit away the restrictions of the first.
  const changed = files.flatMap(({ path, appended }) => (appended ? [] : portfolio.folders.file(path)));
  for (const [workspace, stored] of changed.length ? await call.workspace.across<ActiveSet>("lineup") : []) {
    const isHere = scopes.some((scope) => scope.workspace.name === workspace.name);
    if (!isHere && stored.active.some(({ file }) => changed.includes(file)))
      compare(workspace, resolveActiveSet(stored, portfolioView(portfolio)));
  }
  return changes;
}

/** What the changes let the AI do, in one sentence or none. */
export function consequenceOf(changes: Pick<ScopeChange, "workspace" | "kind" | "loosenings">[]): string[] {
  const loosened = changes.filter(({ loosenings }) => loosenings.length > 0);
  const actions = (asked: boolean): string =>
    listInWords(
      loosened.flatMap(({ loosenings }) =>
        loosenings.filter(({ wasAsked }) => wasAsked === asked).map(({ action }) => action),
      ),
    );
  const [denied, asked] = [actions(false), actions(true)];
  const elsewhere = loosened.filter(({ kind }) => !kind).map(({ workspace }) => workspace.name);
  const where = elsewhere.length ? ` That goes for ${listInWords(elsewhere)}.` : "";
  const gains = [denied, asked && `${asked} without asking`].filter(Boolean).join(", and ");
  return gains ? [`The AI could then ${gains}.${where}`] : [];
}

/** Runs once the plan's files are written. */
export async function saveScopeChanges(
  call: Call,
  plan: Plan,
  { changes, projects }: { changes: ScopeChange[]; projects: ProjectChange[] },
): Promise<void> {
  if (changes.length + projects.length === 0) return;
  const view = portfolioView(call.portfolio);
  for (const { project, state, reading } of projects) await saveProject(project, state, reading);
  for (const { workspace, kind, before, after, trusts } of changes) {
    const set = await workspace.updateActiveSet((current) => {
      if (!plan.files?.length && trusts.length === 0 && isDeepStrictEqual(current, before)) return after;
      return applyPlan(call, plan, { ...current, trusted: [...new Set([...current.trusted, ...trusts])] }, kind, view);
    });
    call.here = call.here.with(workspace, set);
    if (plan.activeSet) call.changed.push("what is active");
  }
  // A first activation, or a file that was written, needs the full look.
  const isRoutine = !plan.files?.length && changes.every(({ before }) => before.roots.length > 0);
  if (!isRoutine || projects.length)
    call.here = await activeHere(call.workspace, call.caller.cwd, isRoutine ? view : undefined);
}

function applyPlan(call: Call, plan: Plan, set: ActiveSet, kind: Scope["kind"] | undefined, view: FileView): ActiveSet {
  const deleted = (plan.files ?? []).filter(({ after }) => !after).map(({ path }) => call.portfolio.folders.file(path));
  const planned = moved(call, plan, (kind && plan.activeSet?.(set, kind)) || set);
  return planned === set && !plan.files?.length ? set : resolveActiveSet(withoutFiles(planned, deleted), view);
}

function moved({ portfolio }: Call, { move }: Plan, set: ActiveSet): ActiveSet {
  return move ? withMove(set, portfolio.folders, move) : set;
}

function newlyGranting(
  { services }: Call,
  plan: Plan,
  before: ActiveSet,
  after: ActiveSet,
  kind: Scope["kind"],
): (Loosening & { version: string })[] {
  const activated = effectOf(plan, "activates");
  return after.active.flatMap((element) => {
    const was = before.active.find(({ file }) => file === element.file);
    const again = activated?.file === element.file && activated.scope === kind;
    const untouched = was && !again && isDeepStrictEqual(was.policy?.allow, element.policy?.allow);
    const skipped = untouched ? [] : promptsSkipped(element, services.registry.all);
    if (skipped.length === 0) return [];
    const reason = `The ${element.type} "${element.name}" would let the AI run ${skipped.join(", ")} without asking.`;
    const version = policyVersion(element);
    return skipped.map((name) => ({ reason, version, action: operationInWords(name), wasAsked: true }));
  });
}
