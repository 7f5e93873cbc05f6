import { Failure } from "../../base/failure.ts";
import { pendingAcross } from "../../workspace/approvals.ts";
import { Misuse } from "../command.ts";
import { columns, printable, warn } from "../output.ts";
import { type Session, withSession } from "../session.ts";
import { atTerminal } from "../terminal.ts";

const ID = /^(cli-[\da-f-]+|[\da-f]{8})$/;

export const allow = withSession(async (session, { args: [what], flag, option }) => {
  if (!what && (flag("revoke") || flag("everywhere") || option("for")))
    throw new Misuse("Name an operation or an id. `troupe allow` alone lists them.");
  if (!what) return list(session);
  if (flag("revoke")) {
    const data = await session.call("revoke_grant", { id: what });
    return session.report(data, () => data.revoked.map(({ summary }) => printable(`Revoked: ${summary}`)).join("\n"));
  }
  if (!atTerminal())
    throw new Failure(
      "DENIED",
      "A grant needs a terminal, so that it is the person who gives it.",
      "Run this in a terminal, or use the console: troupe web.",
    );
  if ((await pendingAcross(session.troupe.workspace)).some(({ approval }) => approval.id === what))
    throw new Misuse(`That request is waiting for a yes, not refused. Run: troupe approve ${what}`);
  if (flag("yes"))
    session.ask = async (question) => {
      warn(question);
      return true;
    };
  const data = await session.call("request_grant", {
    [ID.test(what) ? "id" : "operation"]: what,
    for: option("for"),
    scope: flag("everywhere") ? "everywhere" : "project",
  });
  const next = ID.test(what) ? "Tell the AI to try again. " : "";
  session.report(data, () => `Allowed ${lasting(data)}. ${next}To take it back: troupe allow --revoke ${data.id}`);
});

async function list(session: Session): Promise<void> {
  const data = await session.call("list_grants");
  const grants = columns(data.items.map((one) => [one.id, one.workspace || "everywhere", lasting(one), one.summary]));
  const refused = columns(data.refused.map(({ id, workspace, summary }) => [id, workspace, summary]));
  session.report(data, () =>
    [
      grants ? `Grants (troupe allow --revoke ID ends one):\n${grants}` : "There are no grants.",
      refused && `Refused in the last day (troupe allow ID lets one through):\n${refused}`,
    ]
      .filter(Boolean)
      .join("\n\n"),
  );
}

function lasting({ once, expires_at }: { once: boolean; expires_at?: string | undefined }): string {
  if (once) return "once";
  return expires_at ? `until ${new Date(expires_at).toLocaleString()}` : "until revoked";
}
