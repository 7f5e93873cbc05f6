import type { ParamsOf } from "../../app/operations.ts";
import { Failure } from "../../base/failure.ts";
import { decoded } from "../../pipeline/request.ts";
import { findPending, promptFor } from "../../workspace/approvals.ts";
import { columns, print, printable, styled } from "../output.ts";
import { type Session, withSession } from "../session.ts";
import { askYesNo, atTerminal } from "../terminal.ts";

export const approvals = withSession(async (session) => {
  const data = await session.call("list_approvals");
  const table = (items: typeof data.items): string =>
    columns(items.map(({ id, workspace, summary }) => [id, workspace, summary]));
  const declined = table(data.declined_by_client);
  const waiting = table(data.items) || "Nothing is waiting for approval.";
  const note = declined && `\n\nDeclined in a client. If that was not you, troupe approve ID still works:\n${declined}`;
  session.report(data, () => waiting + note);
});

export const approve = withSession(async (session, { args: [id = ""], flag }) => {
  if (!atTerminal())
    throw new Failure(
      "DENIED",
      "Approving needs a terminal, so that it is the person who answers.",
      "Run this in a terminal, or use the console: troupe web.",
    );
  const { workspace, approval } = await findPending(session.troupe.workspace, id);
  const question = `In ${printable(workspace.name)}:\n${promptFor(approval)}`;
  if (flag("yes")) print(question);
  else if (!(await askYesNo(question))) {
    print(`It is still waiting. To refuse it: troupe deny ${approval.id}`);
    return 1;
  }
  await workspace.approvals.answer(approval.id, true, "terminal");
  print("Approved. Tell the AI to go on.");
  return 0;
});

export const deny = withSession(async (session, { args: [id = ""] }) => {
  const data = await session.call("answer_approval", { approval_id: id, approve: false });
  session.report(data, () => printable(`Declined: ${data.summary}.`));
});

export const explain = withSession(async (session, { option }) => {
  const history = option("replay");
  if (history !== undefined) return (await import("./replay.ts")).replayFile(session, history);
  const data = await session.call("explain_permission", questionIn(session));
  session.report(data, () => {
    if (data.operations)
      return columns(data.operations.map(({ verdict, operation, reason }) => [verdict, operation, reason]));
    const colour = data.verdict === "deny" ? "red" : data.verdict === "confirm" ? "yellow" : "green";
    const file = data.path ? [`The rule is in ${data.path}.`] : [];
    return [
      `${styled(colour, data.verdict)}: ${printable(data.reason)}`,
      ...[...file, ...(data.warnings ?? [])].map(printable),
    ].join("\n");
  });
});

export const audit = withSession(async (session, { flag }) => {
  const data = await session.call("get_audit_trail", { limit: session.limit(50), all_workspaces: flag("all") });
  const rows = data.items.map(({ time, verdict, route, operation, summary, rule }) => [
    time,
    route ? `${verdict} (${route})` : verdict,
    `${summary ?? operation}. ${rule}`,
  ]);
  session.report(data, () => columns(rows) || "No gated decisions yet.");
});

/** An operation with an optional name or JSON; anything else is a shell command. */
function questionIn({ invocation: { args, option }, troupe }: Session): ParamsOf<"explain_permission"> {
  const [first, second] = args;
  if (option("command")) return { command: option("command") };
  if (!first) return {};
  if (option("tool"))
    return { tool_name: option("tool"), tool_input: { file_path: first, command: args.join(" "), url: first } };
  if (!troupe.services.registry.find(first) && (args.length > 1 || !/^[a-z]+(_[a-z]+)+$/.test(first)))
    return { command: args.join(" ") };
  const detail = decoded(second);
  return {
    operation: first,
    element_type: option("type"),
    [typeof detail === "string" ? "element_name" : "params"]: detail,
  };
}
