import { asRecords, type Fields } from "../../base/fields.ts";
import { didYouMean } from "../../base/names.ts";
import { CLIENT_NAMES } from "../../clients/all.ts";
import { Misuse } from "../command.ts";
import { printable, styled, warn } from "../output.ts";
import { withSession } from "../session.ts";
import { askYesNo, atTerminal } from "../terminal.ts";

const itemsOf = (data: Fields): Fields[] => asRecords(data.items);
const filesOf = (item: Fields): Fields[] => asRecords(item.files);

export const setup = withSession(async (session, { args, flag }) => {
  const unknown = args.find((name) => !CLIENT_NAMES.some((known) => known === name));
  if (unknown)
    throw new Misuse(
      `There is no client "${unknown}". ${didYouMean(unknown, CLIENT_NAMES)}They are: ${CLIENT_NAMES.join(", ")}.`,
    );
  const remove = flag("remove");
  const params = { clients: args, project: flag("project"), remove };
  let data = await session.call("setup_clients", { ...params, dry_run: true });
  const diffs = printable(
    itemsOf(data)
      .flatMap(filesOf)
      .map(({ diff }) => diff)
      .join("\n\n"),
  );
  const applies = diffs !== "" && !flag("dry-run");
  if (applies) {
    if (flag("yes") || !atTerminal()) warn(`${diffs}\n`);
    if (!flag("yes") && !(atTerminal() && (await askYesNo(diffs)))) {
      warn(atTerminal() ? "Nothing was changed." : "Nothing was changed. Add --yes to make these changes.");
      return 1;
    }
    data = await session.call("setup_clients", params);
  }
  const lines = itemsOf(data).flatMap((item) => {
    const { title, problem, next } = item;
    if (problem) return [styled("red", printable(`${title}: ${problem}`))];
    if (filesOf(item).length === 0) return remove ? [] : [`${title} is connected already.`];
    const backups = filesOf(item).flatMap(({ backup }) => (backup ? [`  Backup: ${backup}`] : []));
    return applies
      ? [`${title} is ${remove ? "disconnected" : "connected"}.${next ? ` ${next}` : ""}`, ...backups]
      : [];
  });
  const closing =
    applies && !remove ? ['Restart the client, then tell the AI: "Activate the debug-detective persona."'] : [];
  const nothing = remove ? "No client is connected." : `No client was found. Name one: ${CLIENT_NAMES.join(", ")}.`;
  session.report(data, () => [applies ? "" : diffs, ...lines, ...closing].filter(Boolean).join("\n") || nothing);
  return itemsOf(data).some(({ problem }) => problem) || (itemsOf(data).length === 0 && !remove) ? 1 : 0;
});
