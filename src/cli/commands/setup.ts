import { didYouMean } from "../../base/names.ts";
import { CLIENT_NAMES } from "../../clients/all.ts";
import { Misuse } from "../command.ts";
import { printable, styled, warn } from "../output.ts";
import { withSession } from "../session.ts";
import { askYesNo, atTerminal } from "../terminal.ts";

export const setup = withSession(async (session, { args, flag }) => {
  const unknown = args.find((name) => !CLIENT_NAMES.some((known) => known === name));
  if (unknown)
    throw new Misuse(
      `There is no client "${unknown}". ${didYouMean(unknown, CLIENT_NAMES)}They are: ${CLIENT_NAMES.join(", ")}.`,
    );
  const remove = flag("remove");
  const params = { clients: args, project: flag("project"), remove };
  let data = await session.call("setup_clients", { ...params, dry_run: true });
  const diffs = printable(data.items.flatMap(({ files }) => files.map(({ diff }) => diff)).join("\n\n"));
  const applies = diffs !== "" && !flag("dry-run");
  if (applies) {
    if (flag("yes") || !atTerminal()) warn(`${diffs}\n`);
    if (!flag("yes") && !(atTerminal() && (await askYesNo(diffs)))) {
      warn(atTerminal() ? "Nothing was changed." : "Nothing was changed. Add --yes to make these changes.");
      return 1;
    }
    data = await session.call("setup_clients", params);
  }
  const lines = data.items.flatMap(({ title, files, problem, next }) => {
    if (problem) return [styled("red", printable(`${title}: ${problem}`))];
    if (files.length === 0) return remove ? [] : [`${title} is connected already.`];
    const backups = files.flatMap(({ backup }) => (backup ? [`  Backup: ${backup}`] : []));
    const done = `${title} is ${remove ? "disconnected" : "connected"}.${next ? ` ${next}` : ""}`;
    return applies ? [done, ...backups] : [];
  });
  const closing =
    applies && !remove ? ['Restart the client, then tell the AI: "Activate the debug-detective persona."'] : [];
  const nothing = remove ? "No client is connected." : `No client was found. Name one: ${CLIENT_NAMES.join(", ")}.`;
  session.report(data, () => [applies ? "" : diffs, ...lines, ...closing].filter(Boolean).join("\n") || nothing);
  return data.items.some(({ problem }) => problem) || (data.items.length === 0 && !remove) ? 1 : 0;
});
