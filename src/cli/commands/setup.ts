import { didYouMean } from "../../base/names.ts";
import { CLIENT_NAMES, HOOKS } from "../../clients/all.ts";
import { activeHere } from "../../workspace/scopes.ts";
import { Misuse } from "../command.ts";
import { print, printable, styled, warn } from "../output.ts";
import { type Session, withSession } from "../session.ts";
import { askYesNo, atTerminal } from "../terminal.ts";

const GUARDS = ["guard-secrets", "guard-git", "guard-files", "guard-production"];
const SAFE_DEFAULTS = { element_name: "safe-defaults", element_type: "ensemble" } as const;
const OFFER =
  "The safe-defaults guards ask you before the AI reads secrets, discards work, deletes folders or changes production.";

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
  const hooked = data.items.some(({ client, problem }) => client in HOOKS && !problem);
  if (hooked && !remove && !flag("dry-run") && !flag("json")) await offerGuards(session, applies && !flag("yes"));
  return data.items.some(({ problem }) => problem) || (data.items.length === 0 && !remove) ? 1 : 0;
});

/** The guards go on only after a yes of their own. `--yes` was given for the clients' files. */
async function offerGuards(session: Session, mayAsk: boolean): Promise<void> {
  const { workspace, cwd } = session.troupe;
  if ((await activeHere(workspace, cwd)).elements.some(({ name }) => name === SAFE_DEFAULTS.element_name)) return;
  const names = [...GUARDS, SAFE_DEFAULTS.element_name];
  const { added: missing } = await session.call("add_starters", { names, dry_run: true });
  const adding = missing.length ? `troupe starters ${names.join(" ")} && ` : "";
  if (!(mayAsk && (await askYesNo(`\n${OFFER}\nTurn them on in every project?`)))) {
    print(`${mayAsk ? "" : `\n${OFFER}\n`}To turn them on: ${adding}troupe activate safe-defaults --everywhere`);
    return;
  }
  if (missing.length) await session.call("add_starters", { names });
  await session.call("activate_element", { ...SAFE_DEFAULTS, scope: "everywhere" });
  print("safe-defaults is active everywhere. To turn it off: troupe deactivate safe-defaults");
}
