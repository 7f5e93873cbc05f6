import { z } from "zod";
import { Failure } from "../../base/failure.ts";
import { asChoice } from "../../base/fields.ts";
import { HOOKS, HOST_NAMES } from "../../clients/all.ts";
import { preToolUse } from "../../clients/client.ts";
import { DEFAULT_PLATFORM } from "../../clients/examples.ts";
import { APPROVAL_SCOPES, type Policy } from "../../elements/policy.ts";
import { RISK_SCORES } from "../../gatekeeper/shell/risk.ts";
import type { ToolDecision } from "../../gatekeeper/tools/decide-tool.ts";
import { riskOf } from "../../gatekeeper/tools/tool-call.ts";
import { operation, planned } from "../../pipeline/operation.ts";
import { object, text } from "../../pipeline/parameters.ts";
import { judgeTool } from "../../pipeline/tool-rules.ts";
import { auditToolCall, presentToolCall, refuseToolCall } from "../../workspace/tool-approval.ts";
import { relay } from "./confirm.ts";
import { hooksOf, whyUnenforced } from "./enforcement.ts";

const COMMON = { endpoint: "read", category: "Security & Permissions" } as const;
const PUSH = { tool_name: "Bash", input: { command: "git push" } };

export const permissionPrompt = operation({
  ...COMMON,
  name: "permission_prompt",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  neverElevated: true,
  exempt: "always",
  description:
    "Answer a client's permission prompt for one of its own tools. What needs a yes, or is dangerous, is refused with a request to approve.",
  params: { tool_name: text, input: object.default({}), agent_identity: text.optional(), tool_use_id: text.optional() },
  example: PUSH,
  async handle({ tool_name, input }, context) {
    const { workspace, settings } = context;
    const { call, decision: ruled } = await judgeTool(context, tool_name, input);
    const { level, reason, irreversible } = riskOf(call);
    const risk = { riskLevel: level, riskScore: RISK_SCORES[level], irreversible, reason };
    // This answer takes the place of the client's own prompt, so having no opinion is not enough for a dangerous call.
    const unasked = ruled.verdict !== "deny" && ruled.verdict !== "confirm" && risk.riskScore >= RISK_SCORES.dangerous;
    const decision = unasked ? { ...ruled, reason: `It is dangerous: ${reason}.` } : ruled;
    const common = {
      classification: { ...risk, stage: ruled.cause ? "element_policy" : "static_classification" },
      policyContext: ruled.cause,
    };
    const allowed = { behavior: "allow", updatedInput: input, ...common };
    if (!unasked && (ruled.verdict === "default" || ruled.verdict === "allow")) return allowed;
    return planned({
      summary: `Check ${tool_name}`,
      finish: async () => {
        if (ruled.verdict === "deny") {
          const message = await refuseToolCall(call, decision, workspace);
          return message === undefined ? allowed : { behavior: "deny", message, ...common };
        }
        const approval = await presentToolCall(call, decision, workspace, settings);
        await auditToolCall(workspace, call, decision, approval);
        if (approval.status === "approved") return allowed;
        if (approval.status === "declined") return { behavior: "deny", message: "The person declined it.", ...common };
        const approvalRequest = { requestId: approval.id, toolName: tool_name, ...risk, reason: decision.reason };
        return {
          behavior: "deny",
          message: `${decision.reason} ${workspace.approvals.howToAnswer(approval)}`,
          ...common,
          approvalRequest,
        };
      },
    });
  },
});

export const evaluatePermission = operation({
  ...COMMON,
  name: "evaluate_permission",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  description: "The verdict on one of the client's own tools, in the shape of a host's hook reply.",
  params: {
    tool_name: text,
    input: object.default({}),
    platform: text.default(DEFAULT_PLATFORM),
    session_id: text.optional(),
  },
  example: PUSH,
  async handle({ tool_name, input, platform }, call) {
    const { decision } = await judgeTool(call, tool_name, input);
    const host = asChoice(platform, HOST_NAMES);
    return ((host && HOOKS[host].evaluation) ?? preToolUse)(answerOf(decision), decision.reason);
  },
});

export const getEffectiveCliPolicies = operation({
  ...COMMON,
  name: "get_effective_cli_policies",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  description: "All active rules, and whether a hook enforces those for the client's own tools.",
  params: { tool_name: text.optional(), tool_input: object.default({}) },
  example: {},
  async handle({ tool_name, tool_input }, call) {
    const active = call.here.distinct().map(({ element }) => element);
    const policies = active.flatMap(({ name, type, policy, granted }) =>
      policy ? [{ name, type, policy: { ...policy, allow: granted } }] : [],
    );
    const combined = (pick: (policy: Policy) => string[]): string[] => [
      ...new Set(policies.flatMap(({ policy }) => pick(policy))),
    ];
    const hooks = hooksOf(call);
    const hookInstalled = Object.values(hooks).includes(true);
    const advisory = whyUnenforced(call);
    const decision = tool_name ? (await judgeTool(call, tool_name, tool_input)).decision : undefined;
    return {
      activeElementCount: active.length,
      hasAllowlist: combined(({ external }) => external.allow).length > 0,
      elements: policies.map(
        ({ name, type, policy: { allow, confirm, deny, external, closedTypes, closedEndpoints } }) => ({
          element_name: name,
          type,
          description: external.description,
          allowOperations: allow,
          confirmOperations: confirm,
          denyOperations: deny,
          allowPatterns: external.allow,
          confirmPatterns: external.confirm,
          denyPatterns: external.deny,
          ruleDetails: external.details,
          closedTypes,
          closedEndpoints,
        }),
      ),
      combinedAllowPatterns: combined(({ external }) => external.allow),
      combinedConfirmPatterns: combined(({ external }) => external.confirm),
      combinedDenyPatterns: combined(({ external }) => external.deny),
      combinedAllowOperations: combined(({ allow }) => allow),
      combinedConfirmOperations: combined(({ confirm }) => confirm),
      combinedDenyOperations: combined(({ deny }) => deny),
      evaluation: decision && { tool_name, behavior: answerOf(decision), reason: decision.reason, ...decision.cause },
      hooks,
      hookInstalled,
      enforcementReady: call.caller.client ? hooks[call.caller.client] === true : hookInstalled,
      advisory,
    };
  },
});

export const getPendingCliApprovals = operation({
  ...COMMON,
  name: "get_pending_cli_approvals",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  description: "Calls of the client's own tools that wait for a yes.",
  params: {},
  example: {},
  async handle(_params, { workspace }) {
    const requests = (await workspace.approvals.pending()).filter(({ tool }) => tool);
    const pending = requests.map(({ id, operation: toolName, summary, reasons, requestedAt }) => ({
      requestId: id,
      toolName,
      summary,
      reason: reasons.join(" "),
      requestedAt: new Date(requestedAt).toISOString(),
    }));
    return { pending, count: pending.length };
  },
});

export const approveCliPermission = operation({
  ...COMMON,
  name: "approve_cli_permission",
  endpoint: "execute",
  safety: { permission: "auto", writes: true, localOnly: false, equivalents: [] },
  neverElevated: true,
  exempt: "lifecycle",
  description: "Relay the person's yes to a waiting call of the client's own tools.",
  params: {
    request_id: text,
    scope: z
      .enum(APPROVAL_SCOPES)
      .optional()
      .describe("tool_session covers the tool, under the same rule, for an hour"),
  },
  example: { request_id: "cli-00000000-0000-4000-8000-000000000000" },
  async handle({ request_id: id, scope }, call) {
    const approval = (await call.workspace.approvals.all()).find(
      (one) => one.id === id && one.tool && one.status !== "declined",
    );
    if (!approval?.tool)
      throw new Failure("NOT_FOUND", `No request "${id}" is waiting.`, "get_pending_cli_approvals lists them.");
    const granted = approval.status === "approved" ? approval.tool.scope : (scope ?? approval.tool.scope);
    return relay(
      call,
      approval,
      {
        approved: true,
        requestId: id,
        toolName: approval.tool.name,
        scope: granted,
        message: "Approved. Repeat the tool call unchanged.",
      },
      scope,
    );
  },
});

export const getPermissionAuthority = operation({
  ...COMMON,
  name: "get_permission_authority",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  description: "For each host, whether Troupe's hook shares in its permission decisions.",
  params: { host: text.optional() },
  example: {},
  handle({ host }, call) {
    const hosts = Object.fromEntries(
      Object.entries(hooksOf(call)).map(([name, installed]) => [name, { mode: installed ? "shared" : "off" }]),
    );
    const asked = asChoice(host, HOST_NAMES);
    if (host && !asked)
      throw new Failure("NOT_FOUND", `There is no host "${host}".`, `They are: ${HOST_NAMES.join(", ")}.`);
    return {
      defaultMode: "shared",
      mode: asked ? (hosts[asked]?.mode ?? "off") : "shared",
      hosts,
      supportedHosts: HOST_NAMES,
      supportedModes: ["off", "shared"],
      aiMutable: false,
    };
  },
});

function answerOf({ verdict }: ToolDecision): "allow" | "ask" | "deny" {
  return verdict === "deny" ? "deny" : verdict === "confirm" ? "ask" : "allow";
}
