import { randomUUID } from "node:crypto";
import type { ExternalRules } from "../elements/policy.ts";
import type { ToolDecision } from "../gatekeeper/tools/decide-tool.ts";
import type { ToolCall } from "../gatekeeper/tools/tool-call.ts";
import type { Settings } from "../settings/settings.ts";
import { digest } from "../storage/files.ts";
import type { Approval } from "./approvals.ts";
import type { Workspace } from "./workspace.ts";

const SESSION_MS = 3_600_000;

function describeToolCall({ tool, line, files, subjects = [] }: ToolCall): string {
  return `${tool}: ${line ?? (files.map(({ path }) => path).join(", ") || subjects.join(", "))}`.replace(/: $/, "");
}

/** For a host that cannot ask: spends the yes that this call has, or opens a request for one. */
export async function presentToolCall(
  call: ToolCall,
  { reason, askedBy = [], uncertain }: ToolDecision,
  workspace: Workspace,
  settings: Settings,
): Promise<Approval> {
  const { store, approvals } = workspace;
  const { defaultScope, ttlSeconds } = termsOf(uncertain ? [] : askedBy);
  const sessionKey = `${workspace.key("tool-session")}/${digest(JSON.stringify([call.tool, reason]))}`;
  const standing = !uncertain && (await store.get<Approval>(sessionKey));
  if (standing) return standing;
  const request = {
    // A shell call's other arguments, such as its description, are worded anew on each try.
    digest: digest(JSON.stringify([call.tool, call.line ?? call.input, call.folders[0], reason]), 64),
    operation: call.tool,
    summary: `Let the AI use ${describeToolCall(call)}`,
    reasons: [
      reason,
      ...(defaultScope === "tool_session" ? ["A yes covers this tool under this rule for a while."] : []),
    ],
    needsPerson: settings.get("gatekeeper.mode") === "strict",
    tool: { name: call.tool, scope: defaultScope },
  };
  const approval = await approvals.present(
    request,
    (ttlSeconds ?? settings.get("gatekeeper.approval_seconds")) * 1000,
    false,
    `cli-${randomUUID()}`,
  );
  if (!uncertain && approval.status === "approved" && approval.tool?.scope === "tool_session") {
    await store.update(sessionKey, () => approval, ttlSeconds ? ttlSeconds * 1000 : SESSION_MS);
  }
  return approval;
}

/** The strictest terms of any policy that asks, so that adding a policy never lets one yes reach further. */
function termsOf(asking: ExternalRules[]): { defaultScope: "single" | "tool_session"; ttlSeconds: number | undefined } {
  const lasts = asking.length > 0 && asking.every(({ defaultScope }) => defaultScope === "tool_session");
  const times = asking.flatMap(({ ttlSeconds }) => ttlSeconds ?? []);
  return { defaultScope: lasts ? "tool_session" : "single", ttlSeconds: times.length ? Math.min(...times) : undefined };
}

export function auditToolCall(
  workspace: Workspace,
  call: ToolCall,
  { verdict, cause, reason }: ToolDecision,
  approval?: Approval,
): Promise<void> {
  const answered = approval?.status === "approved" ? "allowed" : approval?.status === "declined" ? "denied" : "asked";
  return workspace.audit.record({
    operation: call.tool,
    summary: describeToolCall(call),
    verdict: verdict === "deny" ? "denied" : answered,
    rule: reason,
    element: cause?.element,
    route: approval?.route,
    approval_id: approval?.id,
  });
}
