import { leftBehind } from "../../app/dollhouse.ts";
import { Failure, located } from "../../base/failure.ts";
import { reportProgress } from "../../base/progress.ts";
import { shellQuote } from "../../base/shell-quote.ts";
import { notEnforced } from "../../clients/hook-status.ts";
import { namesWithToolRules } from "../../gatekeeper/active-element.ts";
import { failed } from "../../pipeline/envelope.ts";
import { ruleRemarks } from "../../pipeline/rule-checks.ts";
import { SqliteStore } from "../../storage/sqlite-store.ts";
import { activeHere } from "../../workspace/scopes.ts";
import { print, printable, styled } from "../output.ts";
import { type Session, withSession } from "../session.ts";
import { askYesNo, atTerminal } from "../terminal.ts";

type Finding = { status: keyof typeof COLOURS; message: string };

const COLOURS = { ok: "green", note: "yellow", problem: "red" } as const;
const NAMED_FILES = 10;

const ok = (message: string): Finding => ({ status: "ok", message });
const note = (message: string): Finding => ({ status: "note", message });
const problem = (message: string): Finding => ({ status: "problem", message });

const CHECKS: Record<string, (session: Session) => Promise<Finding[]>> = {
  async state(session) {
    const { services, workspace } = session.troupe;
    if (workspace.store instanceof SqliteStore) workspace.store.database.verify();
    const { items, warnings } = await session.call("get_active_elements");
    // The check of clients says, for each one, whether it enforces the rules.
    const { advisory } = await session.call("get_effective_cli_policies").catch(() => ({ advisory: undefined }));
    const { cwd } = session.troupe;
    const notices = [
      ...(await activeHere(workspace, cwd)).notices.map(({ text }) => text),
      ...(await leftBehind(workspace, services.settings, cwd)),
    ];
    const faults = (warnings ?? []).filter((one) => one !== advisory && !notices.includes(one));
    return [
      ok(`${items.length} active in ${workspace.name}`),
      // The notices name the rules that are kept.
      ...[...items.flatMap(({ warning, kept }) => (!kept && warning) || []), ...faults].map(problem),
      ...[...services.settings.refusedSwitches(), ...notices].map(note),
    ];
  },
  async elements(session) {
    session.troupe.services.portfolio.folders.checkPresent();
    const { checked, files } = await session.call("validate_portfolio");
    const fix = "Edit that line, or look for an earlier version with: troupe history";
    const faults = files.flatMap(({ path, errors: [error], ...file }) => {
      const isInFile = "element_name" in file && error?.line;
      return error ? [`${located(path, error).replace(/\.$/, "")}.${isInFile ? ` ${fix}` : ""}`] : [];
    });
    if (faults.length === 0) return [ok(`${checked} in ${session.troupe.services.portfolio.folders.root}`)];
    const named = faults.slice(0, NAMED_FILES).map(problem);
    const more = faults.length - NAMED_FILES;
    return more > 0 ? [...named, problem(`${more} more are broken. Run: troupe validate`)] : named;
  },
  async places(session) {
    const { items } = await session.call("list_workspaces");
    return items
      .filter(({ gone }) => gone)
      .map(({ name, elements }) =>
        note(
          `${name} is gone, with ${elements.map((one) => one.element_name).join(", ")} active. In its new folder, run: troupe workspace move ${shellQuote(name)}. Or drop it: troupe workspace forget ${shellQuote(name)}`,
        ),
      );
  },
  async rules({ troupe: { services, workspace, cwd } }) {
    const { elements: active } = await activeHere(workspace, cwd);
    const { portfolio, registry } = services;
    return portfolio.catalog
      .paths()
      .filter(({ path }) => !active.some((element) => element.path === path))
      .flatMap((place, at, { length }) => {
        reportProgress("Checking rules", at, length);
        const rules = ruleRemarks(portfolio.load(place, false)?.element?.policy, registry);
        return rules.map(([, , why]) => note(`${place.path}: ${why}.`));
      });
  },
  async clients(session) {
    const { items } = await session.call("list_clients", { start: true });
    const names = namesWithToolRules((await activeHere(session.troupe.workspace, session.troupe.cwd)).elements);
    const rules = `the tool rules of ${names}`;
    const findings = items.flatMap(
      ({
        client,
        title,
        installed,
        files,
        hook,
        hook_installed,
        hook_fault,
        start_hook_fault,
        update,
        started,
        problems,
      }) => {
        const found = problems.map((text) => problem(`${title}: ${text}`));
        const fix = `Run: troupe setup ${client}`;
        if (files.length === 0) return installed && !found.length ? [note(`${title} is not connected. ${fix}`)] : found;
        if (names && hook_fault) found.push(problem(notEnforced(names, title, hook_fault)));
        else if (hook_installed && hook_fault) found.push(note(`${title} would enforce no rule: ${hook_fault}`));
        if (start_hook_fault && !hook_fault)
          found.push(note(`A new conversation in ${title} is told nothing, because ${start_hook_fault}`));
        if (update)
          found.push(
            note(`${title} was set up by an earlier version, or with other settings. To update it, run: ${update}`),
          );
        if (names && hook === null)
          found.push(note(`Troupe has no hook for ${title}, so there ${rules} are only advice.`));
        return started ? [ok(`${title} starts Troupe${hook ? ", and its hook is enforcing" : ""}`), ...found] : found;
      },
    );
    if (items.some(({ files }) => files.length > 0)) return findings;
    if (!names) return [...findings, note("No client is connected. Run: troupe setup")];
    return [...findings, problem(`No client is connected, and no hook enforces ${rules}. Run: troupe setup`)];
  },
  async sync(session) {
    const { remote, lastSync, conflicts = [] } = await session.call("portfolio_status");
    if (!remote) return [ok("Not in use. To start: troupe sync --init")];
    return [
      lastSync ? ok(`With ${remote}, last at ${lastSync}`) : note(`Never yet with ${remote}. Run: troupe sync`),
      ...conflicts.map(({ path }) => problem(`${path} is in conflict. Run: troupe resolve`)),
    ];
  },
  async login(session) {
    const { authenticated, username, source, reason } = await session.call("check_github_auth");
    if (authenticated) return [ok(`Signed in to GitHub as ${username} (${source})`)];
    if (source) return [note(`The token from ${source} could not be checked. ${reason}`)];
    return [ok("Not signed in to GitHub. For sync there: troupe login")];
  },
};

export const doctor = withSession(async (session, { flag }) => {
  if (flag("reset-state")) return resetState(session);
  const items: ({ check: string } & Finding)[] = [];
  for (const [check, run] of Object.entries(CHECKS)) {
    const findings = await run(session).catch((cause): Finding[] => {
      const { code, error, hint } = failed(cause);
      return [code === "DENIED" ? note(`Not checked. ${error}`) : problem(`${error} ${hint}`)];
    });
    for (const { status, message } of findings)
      if (!items.some((item) => item.message === message)) items.push({ check, status, message });
  }
  const healthy = items.every(({ status }) => status !== "problem");
  const describe = ({ check, status, message }: (typeof items)[number]): string =>
    `${styled(COLOURS[status], status.padEnd(7))}  ${check.padEnd(8)}  ${printable(message)}`;
  session.report({ healthy, items }, () => items.map(describe).join("\n"));
  return healthy ? 0 : 1;
});

async function resetState({ troupe }: Session): Promise<number> {
  const { store } = troupe.workspace;
  if (!(store instanceof SqliteStore) || !store.database.isDamaged())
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
  const lost = "activations and their restrictions, approvals, agent runs, tokens and the sync remote";
  if (!(await askYesNo(`This forgets ${lost}. Your elements stay.`))) return 1;
  store.database.setAside();
  print(
    `The state starts afresh, and the damaged file is kept in ${troupe.services.home}. Activate what you need again.`,
  );
  return 0;
}
