import { leftBehind } from "../../app/dollhouse.ts";
import { Failure, located } from "../../base/failure.ts";
import { asFields, asList, asRecords, asText, asTexts } from "../../base/fields.ts";
import { namesWithToolRules } from "../../features/permissions/enforcement.ts";
import { ineffectiveRules } from "../../gatekeeper/ineffective-rules.ts";
import { failed } from "../../pipeline/envelope.ts";
import { SqliteStore } from "../../storage/sqlite-store.ts";
import { print, printable, styled } from "../output.ts";
import { type Session, withSession } from "../session.ts";
import { askYesNo, atTerminal } from "../terminal.ts";

type Status = "ok" | "note" | "problem";
type Finding = [status: Status, message: string];

const COLOURS = { ok: "green", note: "yellow", problem: "red" } as const;
const NAMED_FILES = 10;

const CHECKS: Record<string, (session: Session) => Promise<Finding[]>> = {
  async state(session) {
    const { services, workspace } = session.troupe;
    if (workspace.store instanceof SqliteStore) workspace.store.verify();
    const { items, warnings } = await session.call("get_active_elements");
    const active = asRecords(items);
    // The check of clients says, for each one, whether it has a hook.
    const faults = asTexts(warnings).filter((warning) => !warning.includes("no hook is installed"));
    return [
      ["ok", `${active.length} active in ${workspace.name}`],
      ...active.flatMap(({ warning }): Finding[] => (warning ? [["problem", asText(warning)]] : [])),
      ...faults.map((fault): Finding => ["problem", fault]),
      ...services.settings.refusedSwitches().map((notice): Finding => ["note", notice]),
      ...(await leftBehind(workspace, services.settings, session.troupe.cwd)).map(
        (notice): Finding => ["note", notice],
      ),
    ];
  },
  async elements(session) {
    session.troupe.services.portfolio.folders.checkPresent();
    const { checked, files } = await session.call("validate_portfolio");
    const faults = files.flatMap(({ path, errors: [error] }) => (error ? [located(path, error)] : []));
    if (faults.length === 0) return [["ok", `${checked} in ${session.troupe.services.portfolio.folders.root}`]];
    const more: Finding[] =
      faults.length > NAMED_FILES
        ? [["problem", `${faults.length - NAMED_FILES} more are broken. Run: troupe validate`]]
        : [];
    return [
      ...faults
        .slice(0, NAMED_FILES)
        .map(
          (fault): Finding => [
            "problem",
            `${fault.replace(/\.$/, "")}. Edit that line, or look for an earlier version with: troupe history`,
          ],
        ),
      ...more,
    ];
  },
  async rules({ troupe: { services, workspace } }) {
    const { active } = await workspace.activeSet();
    const { portfolio, registry } = services;
    return portfolio.catalog
      .paths()
      .filter(({ path }) => !active.some((element) => element.path === path))
      .flatMap((place) =>
        ineffectiveRules(portfolio.load(place, false)?.element?.policy, registry.all).map(
          ([, why]): Finding => ["note", `${place.path}: ${why}.`],
        ),
      );
  },
  async clients(session) {
    const clients = asRecords((await session.call("list_clients", { start: true })).items);
    const names = namesWithToolRules(await session.troupe.workspace.activeSet());
    const findings = clients.flatMap(({ client, title, installed, files, hook, started, problems }): Finding[] => {
      const troubles = asList(problems).map((problem): Finding => ["problem", `${title}: ${problem}`]);
      if (asList(files).length === 0)
        return installed && troubles.length === 0
          ? [["note", `${title} is not connected. Run: troupe setup ${client}`]]
          : troubles;
      if (names && hook === false)
        troubles.push([
          "problem",
          `No hook enforces the tool rules of ${names} in ${title}. Run: troupe setup ${client}`,
        ]);
      if (names && hook === null)
        troubles.push([
          "note",
          `Troupe has no hook for ${title}, so there the tool rules of ${names} are only advice.`,
        ]);
      return started ? [["ok", `${title} starts Troupe${hook ? ", and has the hook" : ""}`], ...troubles] : troubles;
    });
    if (clients.some(({ files }) => asList(files).length > 0)) return findings;
    return [
      ...findings,
      names
        ? ["problem", `No client is connected, and no hook enforces the tool rules of ${names}. Run: troupe setup`]
        : ["note", "No client is connected. Run: troupe setup"],
    ];
  },
  async sync(session) {
    const { remote, lastSync, conflicts } = await session.call("portfolio_status");
    if (!remote) return [["ok", "Not in use. To start: troupe sync --init"]];
    const paths = asTexts(asList(conflicts).map((conflict) => asFields(conflict).path));
    return [
      lastSync ? ["ok", `With ${remote}, last at ${lastSync}`] : ["note", `Never yet with ${remote}. Run: troupe sync`],
      ...paths.map((path): Finding => ["problem", `${path} is in conflict. Run: troupe resolve`]),
    ];
  },
  async login(session) {
    const { authenticated, username, source, reason } = await session.call("check_github_auth");
    if (authenticated) return [["ok", `Signed in to GitHub as ${username} (${source})`]];
    return [
      source
        ? ["note", `The token from ${source} could not be checked. ${reason}`]
        : ["ok", "Not signed in to GitHub. For sync there: troupe login"],
    ];
  },
};

export const doctor = withSession(async (session, { flag }) => {
  if (flag("reset-state")) return resetState(session);
  const items: { check: string; status: Status; message: string }[] = [];
  for (const [check, run] of Object.entries(CHECKS)) {
    const findings = await run(session).catch((cause): Finding[] => {
      const { code, error, hint } = failed(cause);
      return [code === "DENIED" ? ["note", `Not checked. ${error}`] : ["problem", `${error} ${hint}`]];
    });
    for (const [status, message] of findings)
      if (!items.some((item) => item.message === message)) items.push({ check, status, message });
  }
  const healthy = items.every(({ status }) => status !== "problem");
  session.report({ healthy, items }, () =>
    items
      .map(
        ({ check, status, message }) =>
          `${styled(COLOURS[status], status.padEnd(7))}  ${check.padEnd(8)}  ${printable(message)}`,
      )
      .join("\n"),
  );
  return healthy ? 0 : 1;
});

async function resetState({ troupe }: Session): Promise<number> {
  const { store } = troupe.workspace;
  if (!(store instanceof SqliteStore) || !store.isDamaged())
    throw new Failure(
      "CONFLICT",
      "The state is not damaged, so it is left as it is.",
      "To lift a restriction, use troupe deactivate.",
    );
  if (!atTerminal())
    throw new Failure(
      "DENIED",
      "Resetting the state lifts every restriction, so it needs a terminal.",
      "Run this in one.",
    );
  if (
    !(await askYesNo(
      "This forgets activations and their restrictions, approvals, agent runs, tokens and the sync remote. Your elements stay.",
    ))
  )
    return 1;
  store.setAside();
  print(
    `The state starts afresh, and the damaged file is kept in ${troupe.services.home}. Activate what you need again.`,
  );
  return 0;
}
