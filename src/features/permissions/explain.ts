import { Failure } from "../../base/failure.ts";
import { asFields, type Fields } from "../../base/fields.ts";
import { type Cause, type Decision, decide, describeCause, type Gated } from "../../gatekeeper/decide.ts";
import { type Assessment, allowedBy, assess } from "../../pipeline/assess.ts";
import { Call } from "../../pipeline/call.ts";
import { type Operation, operation } from "../../pipeline/operation.ts";
import { elementName, flag, object, positive, text, typeFilter } from "../../pipeline/parameters.ts";
import { type ApprovalQuestion, questionFor } from "../../pipeline/question.ts";
import { Step } from "../../pipeline/step.ts";
import { judgeTool } from "../../pipeline/tool-rules.ts";
import { validateParams } from "../../pipeline/validate.ts";
import { AUDIT_LENGTH, type AuditEntry } from "../../workspace/audit.ts";
import { hooksOf, whyUnenforced } from "./enforcement.ts";

/** The verdict on one operation, with the rule that decided it, if one did. */
interface Explanation extends Partial<Cause> {
  operation: string;
  endpoint?: Gated["endpoint"];
  verdict: Exclude<Decision["verdict"], "default">;
  reason: string | undefined;
  loosens?: boolean;
  approver?: "person" | "person or relayed";
}

export const explainPermission = operation({
  name: "explain_permission",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  exempt: "always",
  category: "Security & Permissions",
  description:
    "The verdict for an operation, a shell command or another tool of the client, and the rule behind it. Nothing is run. With no parameters: every operation.",
  params: {
    operation: text.optional(),
    element_type: typeFilter,
    element_name: elementName.optional(),
    params: object.optional().describe("The operation's parameters, to judge that very call"),
    command: text.optional().describe("A shell command"),
    tool_name: text.optional(),
    tool_input: object.optional(),
  },
  example: { operation: "delete_element" },
  async handle({ operation: name, element_type, element_name, params, command, tool_name, tool_input }, call) {
    if (command !== undefined || tool_name) {
      const { decision } = await judgeTool(call, tool_name ?? "Bash", tool_input ?? { command });
      return {
        ...verdictOf(decision),
        reason: decision.reason,
        hooks: hooksOf(call),
        warnings: [whyUnenforced(call) ?? []].flat(),
      };
    }
    const { registry } = call.services;
    const types = element_type ? [element_type] : [];
    if (!name)
      return {
        mode: call.settings.get("gatekeeper.mode"),
        operations: await Promise.all(registry.forClients.map((one) => explainByName(call, one, types))),
      };
    const subject = registry.get(name);
    const exact =
      (params || element_name) && (await explainCall(call, subject, { element_type, element_name, ...params }));
    return exact || explainByName(call, subject, types);
  },
});

export const getAuditTrail = operation({
  name: "get_audit_trail",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "Security & Permissions",
  description: "The gatekeeper's decisions, newest first.",
  params: { limit: positive.max(AUDIT_LENGTH).default(50), all_workspaces: flag.default(false) },
  example: { limit: 10 },
  async handle({ limit, all_workspaces }, { workspace, caller }) {
    const items = await workspace.audit.recent(limit, all_workspaces);
    return { items: caller.door === "mcp" ? items.map(withoutEntryText) : items };
  },
});

/** An entry may be sensitive, or have become so since. */
function withoutEntryText(entry: AuditEntry): AuditEntry {
  const { element_name, element_type, id, ids, tags } = asFields(entry.params);
  const ofMemory = element_type === "memory" || /entr(y|ies)$|\bmemory\b/i.test(`${entry.summary} ${entry.operation}`);
  const params = { element_name, element_type, id, ids, tags: tags && ["(withheld)"] };
  return ofMemory && entry.params ? { ...entry, params } : entry;
}

/** The answer is the one that an AI client would get, whoever asks. */
function asClient(call: Call): Call["caller"] {
  return call.caller.door === "mcp" ? call.caller : { ...call.caller, door: "mcp", hasAgreed: () => false };
}

async function explainByName(call: Call, subject: Gated, types: Parameters<typeof decide>[1]): Promise<Explanation> {
  const decision = decide(subject, types, call.here.elements);
  if (decision.verdict === "deny") return denied(subject, decision);
  const hypothetical = new Call(call.services, asClient(call), subject, call.here);
  const assessment = await assess(hypothetical, undefined);
  return explained(assessment, await questionFor(assessment, hypothetical));
}

/** Undefined if the call would fail for a reason other than permission. */
async function explainCall(call: Call, subject: Operation, params: Fields): Promise<Explanation | undefined> {
  // Planning these would reach outside the machine, or read what the caller may not.
  if (subject.prepare || (subject.forPeople && call.caller.door === "mcp")) return undefined;
  try {
    const step = new Step(
      call.services,
      asClient(call),
      subject,
      validateParams(subject, { operation: subject.name, params }),
    );
    const { assessment, question } = await step.evaluate();
    return explained(assessment, question);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const cause = asFields(error.details.decided_by);
    return error.code === "DENIED"
      ? { operation: subject.name, verdict: "deny", ...cause, reason: error.message }
      : undefined;
  }
}

function denied({ name, endpoint }: Gated, decision: Decision): Explanation {
  return {
    operation: name,
    endpoint,
    ...verdictOf(decision),
    reason: decision.cause && `Denied by ${describeCause(decision.cause)}.`,
  };
}

function explained(assessment: Assessment, question: ApprovalQuestion | undefined): Explanation {
  const { gated, decision, loosenings } = assessment;
  const allowed = allowedBy(assessment) ?? "No rule applies, and it runs without asking.";
  return {
    operation: gated.name,
    endpoint: gated.endpoint,
    ...decision.cause,
    verdict: question ? "confirm" : "allow",
    reason: question?.reasons.join(" ") ?? allowed,
    ...(loosenings.length > 0 && { loosens: true }),
    ...(question && { approver: question.needsPerson ? "person" : "person or relayed" }),
  };
}

function verdictOf({ verdict, cause }: Decision): Pick<Explanation, "verdict" | keyof Cause> {
  return { verdict: verdict === "default" ? "allow" : verdict, ...cause };
}
