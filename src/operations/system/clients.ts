import { basename, join } from "node:path";
import { z } from "zod";
import { Failure, messageOf } from "../../elements/failure.ts";
import { asList, asText, type Fields } from "../../elements/fields.ts";
import { hasExternalRules } from "../../elements/policy.ts";
import { redactText } from "../../elements/secrets.ts";
import { portfolioFolder } from "../../settings/places.ts";
import { CLIENT_NAMES, CLIENTS, type ClientName, thisMachine } from "../../setup/clients.ts";
import type { Edit, Listing } from "../../setup/connections.ts";
import { type Start, startOf } from "../../setup/launch.ts";
import type { Lineup } from "../../state/lineup.ts";
import { makeFolder, readIfPresent, realPath, writeDurably } from "../../storage/files.ts";
import { operation, planned } from "../operation.ts";
import { flag } from "../parameters.ts";
import { hooksOf } from "../permissions/enforcement.ts";
import type { Call } from "../pipeline/call.ts";

const COMMON = { forPeople: true, localOnly: true, category: "Configuration & Diagnostics" } as const;

const connections = () => import("../../setup/connections.ts");

export const listClients = operation({
  ...COMMON,
  name: "list_clients",
  endpoint: "read",
  permission: "auto",
  description: "Which AI clients are installed, connected and hooked.",
  params: { start: flag.optional().describe("Also start the server as each connected client would") },
  example: {},
  async handle({ start }, call) {
    const { isInstalled, listingsOf } = await connections();
    const machine = thisMachine(call.settings.env);
    const hooks = hooksOf(call);
    const items = CLIENT_NAMES.map(async (name) => {
      const client = CLIENTS[name];
      const listings = listingsOf(client, machine, projectOf(call));
      const connected = listings.filter(({ entry }) => entry);
      const trials = start ? await Promise.all(connected.map((listing) => trial(name, listing, call))) : [];
      const rivals = listings.filter(({ dollhouse }) => dollhouse && connected.length > 0);
      return {
        client: name,
        title: client.title,
        installed: connected.length > 0 || isInstalled(client, machine),
        files: connected.map(({ file }) => file),
        hook: client.hook ? hooks[client.hook] === true : null,
        started: trials.length > 0 && trials.every((problem) => !problem),
        problems: [
          ...listings.map(({ problem }) => problem),
          ...trials,
          ...rivals.map(
            ({ file }) =>
              `Dollhouse is connected too, and an AI could use it to get past the gatekeeper. Remove it from ${file}.`,
          ),
        ].filter(Boolean),
      };
    });
    return { items: await Promise.all(items), entry: ownStart(call) };
  },
});

export const setupClients = operation({
  ...COMMON,
  name: "setup_clients",
  endpoint: "update",
  permission: "each",
  description:
    "Connect AI clients, with the hook where they have one. Other entries and comments stay, and each file is backed up.",
  params: {
    clients: z.array(z.enum(CLIENT_NAMES)).default([]).describe("By default, those that are installed"),
    project: flag.optional().describe("Only for the working directory"),
    remove: flag.optional(),
    dry_run: flag.optional(),
  },
  example: { clients: ["cursor"], dry_run: true },
  async handle({ clients, project, remove, dry_run }, call) {
    const [{ editsFor, isInstalled }, { unifiedDiff }] = await Promise.all([
      connections(),
      import("../pipeline/preview.ts"),
    ]);
    const machine = thisMachine(call.settings.env);
    const found = (name: ClientName): boolean =>
      (remove || isInstalled(CLIENTS[name], machine)) && (!project || CLIENTS[name].projectFile !== undefined);
    const items = (clients.length ? [...new Set(clients)] : CLIENT_NAMES.filter(found)).map(
      (client): { client: ClientName; edits: Edit[]; problem?: string } => {
        try {
          return {
            client,
            edits: editsFor(
              client,
              machine,
              project ? projectOf(call) : undefined,
              remove ? undefined : ownStart(call),
            ),
          };
        } catch (error) {
          return { client, edits: [], problem: messageOf(error) };
        }
      },
    );
    const unhooks = remove && !dry_run && items.some(({ client, edits }) => CLIENTS[client].hook && edits.length > 0);
    const ruled =
      unhooks &&
      (await call.workspace.across<Lineup>("lineup")).some(([, { active }]) =>
        active.some(({ policy }) => policy && hasExternalRules(policy)),
      );
    const described = (edit: Edit): Fields => ({ path: edit.path, diff: redactText(unifiedDiff(edit)) });
    return planned({
      summary: `${remove ? "Disconnect" : "Connect"} ${items.flatMap(({ client, edits }) => (edits.length ? [CLIENTS[client].title] : [])).join(", ") || "no client"}`,
      harmless: dry_run === true,
      loosens: ruled ? ["Active rules for the client's own tools would no longer be enforced."] : [],
      finish: () => ({
        dry_run: dry_run === true,
        items: items.map(({ client, edits, problem }) => ({
          client,
          title: CLIENTS[client].title,
          files: edits.map((edit) => ({ ...described(edit), backup: dry_run ? undefined : save(client, edit, call) })),
          problem,
          next: remove || edits.length === 0 ? undefined : CLIENTS[client].next,
        })),
      }),
    });
  },
});

function projectOf({ caller }: Call): string {
  return caller.cwd ?? "";
}

/** The client's server is to open the home and the portfolio that this one has. */
function ownStart({ services: { installation, home }, settings, portfolio }: Call): Start {
  const chosen =
    settings.isOverridden("portfolio_dir") || portfolio.folders.root !== portfolioFolder(settings, home, home);
  return startOf(installation, {
    ...(settings.env.TROUPE_HOME && { TROUPE_HOME: home }),
    ...(chosen && { TROUPE_PORTFOLIO_DIR: portfolio.folders.root }),
  });
}

/** The backup goes to Troupe's home: it may hold other servers' keys, and beside the file it could be committed. */
function save(client: ClientName, { path, before, after }: Edit, { services }: Call): string | undefined {
  const folder = join(services.home, "backups");
  const backup = before && join(folder, `${new Date().toISOString().replaceAll(":", "-")}-${client}-${basename(path)}`);
  makeFolder(folder, 0o700);
  if (before && backup) writeDurably(backup, before, 0o600);
  if (readIfPresent(path)?.toString() !== before?.toString())
    throw new Failure(
      "CONFLICT",
      `${path} has just been changed by another program.`,
      "It was left as it is. Try again.",
    );
  writeDurably(path, after);
  return backup;
}

async function trial(
  name: ClientName,
  { file, entry = {}, inProject }: Listing,
  call: Call,
): Promise<string | undefined> {
  if (!entry.command) return undefined;
  const [{ variablesIn }, { tryStarting }] = await Promise.all([connections(), import("../../setup/trial.ts")]);
  const start = { command: asText(entry.command), args: asList(entry.args).map(asText), env: variablesIn(entry) };
  const own = ownStart(call);
  const fix = `Run: troupe setup ${name}${inProject ? " --project" : ""}`;
  // A project's file may have come with a clone, so what it names is run only if that is this very Troupe.
  const isOwn =
    realPath(start.command) === realPath(own.command) &&
    start.args.join("\0") === own.args.join("\0") &&
    Object.keys(start.env).every((variable) => /^(TROUPE|DOLLHOUSE|MCP)_/.test(variable));
  if (inProject && !isOwn) return `${file} starts something other than this Troupe, which was not tried. ${fix}`;
  const { env } = call.settings;
  const fault = await tryStarting(
    start,
    projectOf(call),
    name === "claude-desktop" && process.platform === "darwin" ? { ...env, PATH: "/usr/bin:/bin" } : env,
  );
  return fault && `The server in ${file} does not start: ${fault.replace(/\.$/, "")}. ${fix}`;
}
