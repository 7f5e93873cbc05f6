import { rmSync } from "node:fs";
import { basename, join } from "node:path";
import { z } from "zod";
import { conflicting, messageOf } from "../../base/failure.ts";
import { redactText } from "../../base/secrets.ts";
import { CLIENT_NAMES, CLIENTS, type ClientName, HOOKS } from "../../clients/all.ts";
import { thisMachine } from "../../clients/client.ts";
import { EXAMPLE } from "../../clients/examples.ts";
import { namesWithToolRules } from "../../gatekeeper/active-element.ts";
import type { Call } from "../../pipeline/call.ts";
import { asking, NO_EFFECT, operation, planned } from "../../pipeline/operation.ts";
import { flag } from "../../pipeline/parameters.ts";
import { holds, linkTarget, makeFolder, writeDurably } from "../../storage/files.ts";
import type { ActiveSet } from "../../workspace/active-set.ts";
import type { Edit } from "./connections.ts";
import { COMMON, connections, ownStart, preapproves } from "./entry.ts";

export const setupClients = operation({
  ...COMMON,
  name: "setup_clients",
  endpoint: "update",
  safety: { permission: "each", writes: true, localOnly: true, equivalents: [] },
  description:
    "Connect AI clients, with hooks where they have them, and pre-approve the tools for which Troupe asks by itself. Other entries and comments stay, and each file is backed up.",
  params: {
    clients: z.array(z.enum(CLIENT_NAMES)).default([]).describe("By default, those that are installed"),
    project: flag.optional().describe("Only for the working directory"),
    remove: flag.optional(),
    dry_run: flag.optional(),
  },
  example: { clients: [EXAMPLE.setup], dry_run: true },
  async handle({ clients, project, remove, dry_run }, call) {
    const [{ editsFor, isInstalled }, { unifiedDiff }] = await Promise.all([
      connections(),
      import("../../pipeline/preview.ts"),
    ]);
    const machine = thisMachine(call.settings.env);
    const folder = project ? call.caller.cwd : undefined;
    const found = (name: ClientName): boolean =>
      (remove || isInstalled(CLIENTS[name], machine)) && (!project || CLIENTS[name].projectFile !== undefined);
    const items = (clients.length ? [...new Set(clients)] : CLIENT_NAMES.filter(found)).map(
      (client): { client: ClientName; edits: Edit[]; problem?: string } => {
        try {
          return {
            client,
            edits: editsFor(client, machine, folder, remove ? undefined : ownStart(call), preapproves(call)),
          };
        } catch (error) {
          return { client, edits: [], problem: messageOf(error) };
        }
      },
    );
    const unhooks = remove && !dry_run && items.some(({ client, edits }) => client in HOOKS && edits.length > 0);
    const ruled =
      unhooks &&
      (await call.workspace.across<ActiveSet>("lineup")).some(([, { active }]) => namesWithToolRules(active) !== "");
    const described = (edit: Edit) => ({ path: edit.path, diff: redactText(unifiedDiff(edit)) });
    return planned({
      summary: `${remove ? "Disconnect" : "Connect"} ${items.flatMap(({ client, edits }) => (edits.length ? [CLIENTS[client].title] : [])).join(", ") || "no client"}`,
      effects: dry_run ? NO_EFFECT : [],
      questions: ruled
        ? asking("loosening", "Active rules for the client's own tools would no longer be enforced.")
        : [],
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

/** The backup goes to Troupe's home: it may hold other servers' keys, and beside the file it could be committed. */
function save(client: ClientName, { path, before, after }: Edit, { services, changed }: Call): string | undefined {
  const folder = join(services.home, "backups");
  const backup = before && join(folder, `${new Date().toISOString().replaceAll(":", "-")}-${client}-${basename(path)}`);
  makeFolder(folder, 0o700);
  if (before && backup) writeDurably(backup, before, 0o600);
  if (!holds(path, before))
    throw conflicting(`${path} has just been changed by another program.`, "It was left as it is. Try again.");
  // An empty plugin may not load, but an empty settings file is the person's to keep.
  if (after.length === 0 && path.endsWith(".js")) rmSync(path);
  else writeDurably(linkTarget(path), after);
  changed.push(path);
  return backup;
}
