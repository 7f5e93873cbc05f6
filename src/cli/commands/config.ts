import { leaves } from "../../settings/settings.ts";
import { Misuse } from "../command.ts";
import { columns } from "../output.ts";
import { withSession } from "../session.ts";

const ACTIONS = ["get", "set", "reset", "list"];

export const config = withSession(async (session, { args }) => {
  const implied = args.length > 1 ? "set" : "get";
  const [action, setting, value] = ACTIONS.includes(args[0] ?? "") ? args : [implied, ...args];
  if (action === "set" && value === undefined) throw new Misuse("Usage: troupe config set SETTING VALUE");
  const data = await session.call("troupe_config", { action: action === "list" ? "get" : action, setting, value });
  session.report(data, () => {
    if ("value" in data) return String(data.value);
    return columns(leaves(data.config ?? data.changed ?? {}).map(([name, one]) => [name, String(one)]));
  });
});
