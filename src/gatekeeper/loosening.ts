import type { Policy } from "../elements/policy.ts";
import type { ActiveElement } from "./active-element.ts";
import { decide, describeCause, firstCause, type Gated } from "./decide.ts";

interface Restriction {
  /** As the policy spells it. */
  rule: string;
  /** The same rule, or the same pattern in a stricter list. Any one of these keeps it in force. */
  keptBy: [own: string, ...stricter: string[]];
}

/**
 * The restrictions that hold `before` and not `after`, in words. A restriction that only a running agent
 * still upholds counts as gone, since the run can be ended at will. What `wider` has stays in force wherever these do.
 */
export function liftedRestrictions(
  before: ActiveElement[],
  after: ActiveElement[],
  wider: ActiveElement[] = [],
): string[] {
  const lasting = (active: ActiveElement[]): ActiveElement[] => active.filter(({ runOnly }) => !runOnly);
  return [...new Set([...compare(before, after, wider), ...compare(lasting(before), lasting(after), wider)])].sort();
}

/** The operations whose prompt this element's `allow` rules would skip, beyond those already granted. */
export function promptsSkipped(element: ActiveElement, operations: readonly Gated[]): string[] {
  const { policy } = element;
  if (!policy || policy.allow.every((rule) => element.granted.includes(rule))) return [];
  const allows = (operation: Gated, granted: string[]): boolean => {
    const alone = { ...element, granted, policy: { ...policy, deny: [], confirm: [], closedEndpoints: [] } };
    return decide(operation, [], [alone]).verdict === "allow";
  };
  return operations
    .filter(
      (operation) =>
        operation.permission !== "auto" && allows(operation, policy.allow) && !allows(operation, element.granted),
    )
    .map(({ name }) => name);
}

/** Rules are compared as text and never interpreted, so this cannot disagree with the code that matches them. */
function compare(before: ActiveElement[], after: ActiveElement[], wider: ActiveElement[]): string[] {
  const inForce = new Set(
    [...after, ...wider].flatMap(({ policy }) => restrictionsOf(policy).map(({ keptBy: [own] }) => own)),
  );
  const lifted = before.flatMap((element) =>
    restrictionsOf(element.policy)
      .filter(({ keptBy }) => !keptBy.some((key) => inForce.has(key)))
      .flatMap(({ rule }) => firstCause([element], () => rule) ?? []),
  );
  return [
    ...lifted.map((cause) => `It lifts a restriction of ${describeCause(cause)}.`),
    ...allowListChanges(before, after),
  ];
}

function restrictionsOf(policy: Policy | undefined): Restriction[] {
  if (!policy) return [];
  const { deny, confirm, closedTypes, closedEndpoints, external } = policy;
  const plain = (rule: string, ...stricter: string[]): Restriction => ({ rule, keptBy: [rule, ...stricter] });
  // The scope of an approval is part of a confirm rule.
  const asking = (rule: string, ...stricter: string[]): Restriction =>
    external.defaultScope === "tool_session"
      ? { rule, keptBy: [`${rule}\n${external.ttlSeconds}`, rule, ...stricter] }
      : plain(rule, ...stricter);
  return [
    ...deny.map((rule) => plain(`deny: ${rule}`)),
    ...confirm.map((rule) => plain(`confirm: ${rule}`, `deny: ${rule}`)),
    ...closedTypes.map((type) => plain(`scopeRestrictions: ${type} is out of scope`)),
    ...closedEndpoints.map((endpoint) => plain(`tools: mcp_aql_${endpoint} is not allowed`)),
    ...external.deny.map((rule) => plain(`denyPatterns: ${rule}`)),
    ...external.confirm.map((rule) => asking(`confirmPatterns: ${rule}`, `denyPatterns: ${rule}`)),
    ...external.requireApproval.map((level) => asking(`requireApproval: ${level}`)),
  ];
}

/** Allow lists form a union. A further rule permits more, and a dropped one can stop confining a tool that only reads. */
function allowListChanges(before: ActiveElement[], after: ActiveElement[]): string[] {
  const listed = (active: ActiveElement[]): string[] => active.flatMap(({ policy }) => policy?.external.allow ?? []);
  const holder = firstCause(before, ({ external }) => (external.allow.length ? "allowPatterns" : undefined));
  if (!holder) return [];
  const [was, now] = [listed(before), listed(after)];
  if (now.length === 0) return [`It lifts a restriction of ${describeCause(holder)}.`];
  const list = `the client's tools that ${describeCause(holder)} permits`;
  return [
    ...now.filter((rule) => !was.includes(rule)).map((rule) => `It adds "${rule}" to ${list}.`),
    ...was.filter((rule) => !now.includes(rule)).map((rule) => `It takes "${rule}" off ${list}.`),
  ];
}
