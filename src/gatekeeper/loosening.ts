import { isDeepStrictEqual } from "node:util";
import { ELEMENT_TYPES, type ElementType } from "../elements/element.ts";
import type { ExternalRules } from "../elements/policy.ts";
import type { ActiveElement } from "../state/lineup.ts";
import { type Cause, decide, describeCause, firstCause, type Gated } from "./decide.ts";

const STRICTNESS = { allow: 0, default: 0, confirm: 1, deny: 2 } as const;

/**
 * The restrictions that hold `before` and not `after`, in words. A restriction that only a running agent
 * still upholds counts as gone, since the run can be ended at will.
 */
export function liftedRestrictions(
  before: ActiveElement[],
  after: ActiveElement[],
  operations: readonly Gated[],
): string[] {
  const lasting = (active: ActiveElement[]): ActiveElement[] => active.filter(({ runOnly }) => !runOnly);
  return [
    ...new Set([...compare(before, after, operations), ...compare(lasting(before), lasting(after), operations)]),
  ].sort();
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

function compare(allBefore: ActiveElement[], allAfter: ActiveElement[], operations: readonly Gated[]): string[] {
  const before = allBefore.filter(({ policy }) => policy);
  const after = allAfter.filter(({ policy }) => policy);
  const allKept = before.every(({ policy }) => after.some((other) => isDeepStrictEqual(other.policy, policy)));
  const lifted = allKept ? [] : [...liftedFromOperations(before, after, operations), ...liftedFromTools(before, after)];
  return [
    ...lifted.map((cause) => `It lifts a restriction of ${describeCause(cause)}.`),
    ...widenedAllowList(before, after),
  ];
}

function liftedFromOperations(before: ActiveElement[], after: ActiveElement[], operations: readonly Gated[]): Cause[] {
  const scopes: ElementType[][] = [[], ...ELEMENT_TYPES.map((type) => [type])];
  return operations.flatMap((operation) =>
    scopes.flatMap((types) => {
      const was = decide(operation, types, before);
      return was.cause && STRICTNESS[decide(operation, types, after).verdict] < STRICTNESS[was.verdict]
        ? [was.cause]
        : [];
    }),
  );
}

function liftedFromTools(before: ActiveElement[], after: ActiveElement[]): Cause[] {
  const remaining = (pick: (rules: ExternalRules) => string[]): string[] =>
    after.flatMap(({ policy }) => (policy ? pick(policy.external) : []));
  const denied = remaining(({ deny }) => deny);
  const asked = [...denied, ...remaining(({ confirm }) => confirm)];
  const risks = remaining(({ requireApproval }) => requireApproval);
  return before.flatMap((element) => {
    const { deny = [], confirm = [], requireApproval = [] } = element.policy?.external ?? {};
    const gone = [
      ...deny.filter((rule) => !isCovered(rule, denied)).map((rule) => `denyPatterns: ${rule}`),
      ...confirm.filter((rule) => !isCovered(rule, asked)).map((rule) => `confirmPatterns: ${rule}`),
      ...requireApproval.filter((risk) => !risks.includes(risk)).map((risk) => `requireApproval: ${risk}`),
    ];
    return gone.flatMap((rule) => firstCause([element], () => rule) ?? []);
  });
}

/** Allow lists unite, so one more of them can permit what was refused. */
function widenedAllowList(before: ActiveElement[], after: ActiveElement[]): string[] {
  const listed = (active: ActiveElement[]): string[] => active.flatMap(({ policy }) => policy?.external.allow ?? []);
  const holder = firstCause(before, ({ external }) => (external.allow.length ? "allowPatterns" : undefined));
  if (!holder) return [];
  if (listed(after).length === 0) return [`It lifts a restriction of ${describeCause(holder)}.`];
  const added = listed(after).filter((rule) => !isCovered(rule, listed(before)));
  return added.map((rule) => `It adds "${rule}" to the client's tools that ${describeCause(holder)} permits.`);
}

/** Only what is certain: the same rule, or one for the whole tool. Anything subtler goes to the person. */
function isCovered(rule: string, rules: string[]): boolean {
  const [tool = ""] = rule.toLowerCase().split(/[:(]/, 1);
  return rules.some((other) => [rule.toLowerCase(), tool, "*"].includes(other.toLowerCase()));
}
