import { TOOLS } from "../clients/all.ts";
import type { Policy } from "../elements/policy.ts";
import type { Remark } from "../elements/validate.ts";
import { ineffectiveRules } from "../gatekeeper/ineffective-rules.ts";
import { failingExamples } from "../gatekeeper/tools/examples.ts";
import type { Registry } from "./registry.ts";

const checked = new WeakMap<Policy, Remark[]>();

/** What is wrong with a policy that can be read: examples that fail, and rules that can never match. */
export function ruleRemarks(policy: Policy | undefined, { all }: Registry): Remark[] {
  if (!policy) return [];
  const remarks = checked.get(policy) ?? [
    ...failingExamples(policy, TOOLS).map(([example, why]): Remark => ["errors", example, why]),
    ...ineffectiveRules(policy, all).map(([rule, why]): Remark => ["warnings", rule, why]),
  ];
  checked.set(policy, remarks);
  return remarks;
}
