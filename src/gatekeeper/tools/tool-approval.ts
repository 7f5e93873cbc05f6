import { randomUUID } from "node:crypto";
import type { Settings } from "../../settings/settings.ts";
import type { Approval } from "../../state/approvals.ts";
import type { ActiveElement } from "../../state/lineup.ts";
import type { Workspace } from "../../state/workspace.ts";
import { digest } from "../../storage/files.ts";
import type { ToolDecision } from "./decide-tool.ts";
import type { ToolCall } from "./tool-call.ts";

const SESSION_MS = 3_600_000;

function describeToolCall({ tool, line, files, subject }: ToolCall): string {
  return `${tool}: ${line ?? (files.map(({ path }) => path).join(", ") || subject)}`.replace(/: $/, "");
}

/** For a host that cannot ask: spends the yes that this call has, or opens a request for one. */
export async function presentToolCall(
  call: ToolCall,
  { cause, reason }: ToolDecision,
  active: ActiveElement[],
  workspace: Workspace,
  settings: Settings,
): Promise<Approval> {
  const { store, approvals } = workspace;
  const { defaultScope = "single", ttlSeconds } =
    active.find(({ path }) => path === cause?.path)?.policy?.external ?? {};
  const sessionKey = `${workspace.key("tool-session")}/${digest(JSON.stringify([call.tool, reason]))}`;
  const standing = await store.get<Approval>(sessionKey);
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
  if (approval.status === "approved" && approval.tool?.scope === "tool_session") {
    await store.update(sessionKey, () => approval, ttlSeconds ? ttlSeconds * 1000 : SESSION_MS);
  }
  return approval;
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
