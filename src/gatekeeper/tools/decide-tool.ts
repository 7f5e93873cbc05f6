import { asList, asText } from "../../base/fields.ts";
import { type ExternalRules, restricts } from "../../elements/policy.ts";
import type { ActiveElement } from "../active-element.ts";
import { type Cause, type Decision, describeCause, firstCause } from "../decide.ts";
import { coverage } from "./coverage.ts";
import { ruleCatches, ruleMayCatch } from "./patterns.ts";
import { type Guarded, threatIn } from "./self-protection.ts";
import { riskOf, type ToolCall } from "./tool-call.ts";

/** `allow` says only that an allow list covers the call. `default` is no opinion. */
export type ToolDecision = Decision & {
  reason: string;
  /** For `confirm`: the rules of every element that would ask. */
  askedBy?: ExternalRules[];
  /** Set when the command cannot be fully analysed, so that its approval must apply to no other call. */
  uncertain?: boolean;
};

interface ToolContext {
  active: ActiveElement[];
  /** The folder that relative file rules start from. */
  root: string;
  guarded: Guarded;
}

const TROUPE_TOOL = /(^|[_:-])mcp_aql(_[a-z]+)?$|^(mcp_+troupe_|troupe[_-])/i;
const WAYS_OUT =
  /(introspect|get_active_elements|explain_permission|abort_execution|deactivate_element|release_deadlock)$/;

/** The verdict on a call of one of the client's own tools. */
export function decideTool(call: ToolCall, { active, root, guarded }: ToolContext): ToolDecision {
  const ours = TROUPE_TOOL.test(call.tool);
  const wayOut =
    ours && WAYS_OUT.test(asText(call.input.operation) || call.tool) && asList(call.input.operations).length === 0;
  const restricting = firstCause(active, (policy) => (restricts(policy) ? "its restrictions" : undefined));
  if (!restricting || wayOut) return { verdict: "default", reason: "No active rule applies." };
  const caught = (list: "deny" | "confirm", test: (rule: string) => boolean): Cause | undefined =>
    firstCause(active, ({ external }) => external[list].filter(test).map((rule) => `${list}Patterns: ${rule}`)[0]);

  const denial = caught("deny", (rule) => ruleCatches(rule, call, root));
  if (denial) return { verdict: "deny", cause: denial, reason: `Denied by ${describeCause(denial)}.` };
  const policyFiles = active.filter(({ policy, links }) => policy || Object.keys(links).length).map(({ file }) => file);
  const threat = ours ? undefined : threatIn(call, { ...guarded, files: [...guarded.files, ...policyFiles] });
  if (threat)
    return {
      verdict: "deny",
      cause: restricting,
      reason: `Refused while the ${restricting.element_type} "${restricting.element}" is active: ${threat}.`,
    };

  const lister = ours
    ? undefined
    : firstCause(active, ({ external }) => (external.allow.length ? "allowPatterns" : undefined));
  const listed = lister && coverage(call, active, root);
  if (lister && listed?.uncovered)
    return {
      verdict: "deny",
      cause: lister,
      reason: `Denied by ${describeCause(lister)}: no rule covers ${listed.uncovered}.`,
    };

  const [unknown] = call.shell?.unknown ?? [];
  const risk = riskOf(call);
  const risky = (level: string): boolean =>
    level === risk.level ||
    (level === "dangerous" && risk.level === "blocked") ||
    (level === "moderate" && risk.level !== "safe");
  const question =
    caught("confirm", (rule) => ruleCatches(rule, call, root)) ??
    (ours
      ? undefined
      : firstCause(
          active,
          ({ external }) =>
            external.requireApproval.filter(risky).map((level) => `requireApproval: ${level}; ${risk.reason}`)[0],
        ));
  const doubt =
    caught("deny", (rule) => ruleMayCatch(rule, call)) ??
    caught("confirm", (rule) => ruleMayCatch(rule, call)) ??
    (unknown ? lister : undefined);
  if (question) {
    const askedBy = active
      .flatMap(({ policy }) => policy?.external ?? [])
      .filter(
        ({ confirm, requireApproval }) =>
          confirm.some((rule) => ruleCatches(rule, call, root)) || requireApproval.some(risky),
      );
    const reason = `This is asked because of ${describeCause(question)}.`;
    return { verdict: "confirm", cause: question, askedBy, uncertain: doubt !== undefined, reason };
  }
  if (doubt) {
    const reason = `It may fall under ${describeCause(doubt)}: ${unknown ?? "part of it is known only at run time"}.`;
    return { verdict: "confirm", cause: doubt, uncertain: true, reason };
  }
  return lister && listed
    ? { verdict: "allow", cause: lister, reason: `Every part is covered by ${describeCause(lister)}.` }
    : { verdict: "default", reason: "No active rule applies." };
}
