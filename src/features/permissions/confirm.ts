import { Failure, invalidInput } from "../../base/failure.ts";
import { CLIENTS } from "../../clients/all.ts";
import { isPreapproved } from "../../clients/callers.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, type Planned, planned } from "../../pipeline/operation.ts";
import { text } from "../../pipeline/parameters.ts";
import { confirmationRequired } from "../../pipeline/question.ts";
import { type Approval, headline, visible } from "../../workspace/approvals.ts";

export const confirmOperation = operation({
  name: "confirm_operation",
  endpoint: "execute",
  safety: { permission: "auto", writes: true, localOnly: false, equivalents: [] },
  category: "Security & Permissions",
  description:
    "Relay the person's yes to a call that answered CONFIRMATION_REQUIRED; then repeat that call. It cannot approve in advance.",
  params: {
    approval_id: text.optional().describe("From the refused call"),
    question: text
      .optional()
      .describe("From the hint, word for word, so that the client's own prompt shows the person what they approve"),
    operation: text.optional().describe("Instead of the id: the newest waiting call of this operation"),
  },
  example: { operation: "delete_element" },
  async handle({ approval_id: id, operation: name, question }, call) {
    if (!id && !name)
      throw new Failure(
        "INVALID_INPUT",
        "confirm_operation needs approval_id or operation.",
        'Example: {"approval_id":"1f3a9c2e"}',
      );
    const wanted = name && (call.services.registry.find(name)?.name ?? name);
    const open = (await call.workspace.approvals.all()).filter(({ tool, status }) => !tool && status !== "declined");
    const approval = open.findLast((request) => (id ? request.id === id : request.operation === wanted));
    const subject = call.services.registry.find(approval?.operation ?? wanted ?? "");
    if (subject) call.refuseIfDenied([], subject);
    if (!approval) {
      throw new Failure(
        "NOT_FOUND",
        `No call "${id ?? name}" is waiting for approval.`,
        "Make the call first. If it needs approval, its answer has the approval_id.",
      );
    }
    if (question !== undefined && question !== visible(headline(approval)))
      throw invalidInput(
        "That is not the question of this request, so the person was shown something else.",
        call.workspace.approvals.howToAnswer(approval),
      );
    return relay(call, approval, {
      confirmed: true,
      approval_id: approval.id,
      operation: approval.operation,
      summary: approval.summary,
      message: "Approved. Repeat the call unchanged.",
    });
  },
});

/** Records an approval that the AI relays. A caller that can prompt the person must do that instead. */
export function relay<Result extends object>(
  { caller, workspace, settings }: Call,
  approval: Approval,
  result: Result,
  scope?: "single" | "tool_session",
): Result | Planned<Result> {
  if (approval.status === "approved") return result;
  if (caller.canAsk) throw confirmationRequired(approval, workspace.approvals);
  // A client that should elicit has no prompt on the execute tool once setup has pre-approved it.
  const unprompted = isPreapproved(settings.env) && caller.client && CLIENTS[caller.client].mcp?.elicits;
  if (caller.door === "cli" || unprompted)
    throw new Failure(
      "DENIED",
      "[Gatekeeper] Approving needs a terminal.",
      workspace.approvals.howToAnswer({ ...approval, needsPerson: true }),
    );
  return planned({
    summary: `Approve: ${approval.summary}`,
    finish: async () => {
      await workspace.approvals.answer(approval.id, true, caller.door === "console" ? "console" : "relayed", scope);
      return result;
    },
  });
}
