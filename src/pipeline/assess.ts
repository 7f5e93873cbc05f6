import { isDeepStrictEqual } from "node:util";
import type { ElementType } from "../elements/element.ts";
import { holdsSensitive } from "../elements/memory/memory.ts";
import { type Decision, decide, describeCause, type Gated, type Permission } from "../gatekeeper/decide.ts";
import { liftedRestrictions, promptsSkipped } from "../gatekeeper/loosening.ts";
import { checkReadable } from "../portfolio/readable.ts";
import type { FileChange } from "../portfolio/writer.ts";
import type { ActiveSet } from "../workspace/active-set.ts";
import { portfolioView } from "../workspace/file-view.ts";
import { policyVersion, resolveActiveSet, withoutFiles } from "../workspace/resolve.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { type Call, denial } from "./call.ts";
import { effectOf, NO_EFFECT, type Plan } from "./operation.ts";
import { privacyLoosenings } from "./privacy.ts";

/** Everything that the gatekeeper has to say about one call. */
export interface Assessment {
  /** The operation, with the permission and equivalents that its plan gives it. */
  gated: Gated;
  decision: Decision;
  /** Questions from `confirm` rules, and the plan's own. */
  asks: string[];
  loosenings: string[];
  /** The policy versions that a yes would make trusted. */
  trusts: string[];
  /** Other workspaces in which a changed file is active. */
  affected: Workspace[];
  /** The active set that the plan leads to. */
  after?: ActiveSet;
}

/** Throws if the call is denied. */
export async function assess(call: Call, plan: Plan | undefined): Promise<Assessment> {
  const files = plan?.files ?? [];
  for (const { path } of files) call.portfolio.folders.checkWritable(path);
  const gated = asPlanned(call, plan);
  const shown = effectOf(plan, "shows")?.elements;
  if (shown) call.refuseIfOutOfScope(call.services.registry.get("get_element"));
  const types = files.flatMap(({ path }): ElementType | [] => call.portfolio.folders.typeOf(path) ?? []);
  const decision = decide(gated, types, call.activeSet.active);
  if (decision.verdict === "deny") throw denial(gated.name, decision.cause);
  checkReadable(call.portfolio.folders, files);
  const assessment: Assessment = {
    gated,
    decision,
    asks: reasonsAt(plan, "confirm"),
    loosenings: [...reasonsAt(plan, "loosening"), ...privacyLoosenings(call.portfolio, files)],
    trusts: [],
    affected: [],
  };
  if (decision.verdict === "confirm") {
    const list = decision.cause.rule.startsWith("deny") ? assessment.loosenings : assessment.asks;
    list.push(`This is asked because of ${describeCause(decision.cause)}.`);
  }
  if (call.caller.door === "mcp" && shown?.some(holdsSensitive))
    assessment.asks.push("It shows entries that are marked sensitive.");
  if (plan && (plan.activeSet || files.length)) compareHere(call, plan, assessment);
  if (files.some(({ appended }) => !appended)) await compareElsewhere(call, files, assessment);
  return assessment;
}

/** What these changes would loosen, for a dry run to show. */
export async function looseningsOf(call: Call, files: FileChange[]): Promise<string[]> {
  return (await assess(call, { summary: "", effects: NO_EFFECT, files, finish: () => ({}) })).loosenings;
}

export function deletedFiles(call: Call, files: FileChange[]): string[] {
  return files.filter(({ after }) => !after).map(({ path }) => call.portfolio.folders.file(path));
}

function reasonsAt(plan: Plan | undefined, level: "confirm" | "loosening"): string[] {
  return (plan?.questions ?? []).flatMap((question) => (question.level === level ? question.reason : []));
}

function asPlanned(call: Call, plan: Plan | undefined): Gated {
  const { operation } = call;
  const equivalents = [...(operation.equivalents ?? []), ...(effectOf(plan, "shows") ? ["get_element"] : [])];
  if (effectOf(plan, "none")) return { ...operation, equivalents, permission: "auto" };
  const gated = withEffects(call, effectOf(plan, "acts-as")?.operations ?? (plan?.files ?? []).map(operationFor));
  return plan?.questions?.some(({ level }) => level === "default")
    ? { ...gated, permission: "each", neverElevated: true }
    : gated;
}

function operationFor({ before, after }: FileChange): string {
  if (!after) return "delete_element";
  return before ? "edit_element" : "create_element";
}

/** A call that changes files falls under the rules, and the defaults, for changing them directly. */
function withEffects(call: Call, effects: string[]): Gated {
  const { operation, services } = call;
  const alike = [...new Set(effects)]
    .filter((name) => name !== operation.name)
    .map((name) => services.registry.get(name));
  if (alike.length === 0) return operation;
  for (const effect of alike) call.refuseIfOutOfScope(effect);
  const permissions = [operation, ...alike].map(({ permission }) => permission);
  return {
    ...operation,
    writes: true,
    equivalents: [...(operation.equivalents ?? []), ...alike.map(({ name }) => name)],
    permission: (["each", "once"] satisfies Permission[]).find((level) => permissions.includes(level)) ?? "auto",
    neverElevated: [operation, ...alike].some(({ neverElevated }) => neverElevated),
  };
}

function compareHere(call: Call, plan: Plan, assessment: Assessment): void {
  const { activeSet: before, portfolio, services } = call;
  const files = plan.files ?? [];
  const after = resolveActiveSet(
    withoutFiles(plan.activeSet?.(before) ?? before, deletedFiles(call, files)),
    portfolioView(portfolio, files),
  );
  assessment.after = after;
  const compared = ({ active }: ActiveSet): ActiveSet["active"] =>
    active.filter(({ runOnly }) => !(runOnly && effectOf(plan, "ends-runs")));
  assessment.loosenings.push(...liftedRestrictions(compared(before), compared(after)));
  for (const element of after.active.filter(({ policy }) => policy?.allow.length)) {
    const was = before.active.find(({ file }) => file === element.file);
    const untouched =
      was &&
      isDeepStrictEqual(was.policy?.allow, element.policy?.allow) &&
      effectOf(plan, "activates")?.file !== element.file;
    const skipped = untouched ? [] : promptsSkipped(element, services.registry.all);
    if (skipped.length === 0) continue;
    assessment.loosenings.push(
      `The ${element.type} "${element.name}" would let the AI run ${skipped.join(", ")} without asking.`,
    );
    assessment.trusts.push(policyVersion(element));
  }
}

/** Without this, a second workspace could edit away the restrictions of the first. */
async function compareElsewhere(call: Call, files: FileChange[], assessment: Assessment): Promise<void> {
  const { portfolio } = call;
  const changed = files.map(({ path }) => portfolio.folders.file(path));
  for (const [workspace, stored] of await call.workspace.across<ActiveSet>("lineup")) {
    if (workspace === call.workspace || !stored.active.some(({ file }) => changed.includes(file))) continue;
    const before = resolveActiveSet(stored, portfolioView(portfolio));
    const after = resolveActiveSet(withoutFiles(before, deletedFiles(call, files)), portfolioView(portfolio, files));
    const lifted = liftedRestrictions(before.active, after.active);
    assessment.loosenings.push(...lifted.map((reason) => `In the workspace ${workspace.name}: ${reason}`));
    assessment.affected.push(workspace);
  }
}
