import { EXPORT_TARGETS } from "../../clients/all.ts";
import { Misuse } from "../command.ts";
import { printable } from "../output.ts";
import { withSession } from "../session.ts";

export const exportCommand = withSession(async (session, { args, option, flag }) => {
  const to = option("to");
  if (!to || ![...EXPORT_TARGETS, "all"].includes(to))
    throw new Misuse(`--to takes ${EXPORT_TARGETS.join(", ")} or all.`);
  const data = await session.call("export_to_client", {
    to,
    names: args,
    element_type: option("type"),
    folder: option("out"),
    global: flag("global"),
    dry_run: flag("dry-run"),
  });
  const lines = data.items.map(({ status, element_name, path, reason, lost }) => {
    const verb = status === "written" && flag("dry-run") ? "would write" : status;
    return `${verb} ${path ?? element_name}${reason ? `: ${reason}` : ""}${lost?.length ? `\n    could not carry: ${lost.join(", ")}` : ""}`;
  });
  session.report(data, () => printable([...lines, ...data.problems].join("\n")) || "There is nothing to export.");
  return data.items.some(({ status }) => status === "skipped") ? 1 : 0;
});
