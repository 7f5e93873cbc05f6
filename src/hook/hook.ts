import { homedir } from "node:os";
import { dirname, parse } from "node:path";
import { type Launch, openHome, openPortfolio, openState } from "../app/home.ts";
import { TOOLS } from "../clients/all.ts";
import { allHookFiles, type HookEvent } from "../clients/hosts.ts";
import { decideTool } from "../gatekeeper/tools/decide-tool.ts";
import { parseToolCall } from "../gatekeeper/tools/tool-call.ts";
import { namedWorkspace, portfolioFolder } from "../settings/places.ts";
import { realPath } from "../storage/files.ts";
import { portfolioView } from "../workspace/file-view.ts";
import { currentActiveSet } from "../workspace/resolve.ts";
import { auditToolCall, presentToolCall } from "../workspace/tool-approval.ts";
import { Workspace } from "../workspace/workspace.ts";

export interface Objection {
  decision: "deny" | "ask";
  reason: string;
}

/** Why the active policies deny a tool call or ask about it, if they do. Reads the saved state, with no server. */
export async function objectionTo(event: HookEvent, launch: Launch): Promise<Objection | undefined> {
  const { home, settings } = openHome(launch);
  const { store } = await openState(home, launch.env);
  const portfolio = portfolioFolder(settings, home, launch.cwd, launch.portfolio);
  const view = portfolioView(openPortfolio(home, settings, { root: portfolio }));
  const ruled = [];
  for (const { name, root } of workspacesAround(event, launch)) {
    const workspace = new Workspace(store, "", name);
    const { active } = await currentActiveSet(workspace, view);
    if (active.some(({ policy }) => policy)) ruled.push({ workspace, active, root });
  }
  if (ruled.length === 0) return undefined;
  const call = parseToolCall(event, TOOLS);
  const own = { home: realPath(home), portfolio, installation: launch.installation };
  const judged = ruled.map(({ workspace, active, root }) => ({
    workspace,
    decision: decideTool(call, { active, root, guarded: { ...own, files: allHookFiles(root) } }),
  }));
  const strictest =
    judged.find(({ decision }) => decision.verdict === "deny") ??
    judged.find(({ decision }) => decision.verdict === "confirm");
  if (!strictest) return undefined;
  const { workspace, decision } = strictest;
  const reason = `[Troupe] ${decision.reason}`;
  const approval =
    decision.verdict === "confirm" && !event.canAsk
      ? await presentToolCall(call, decision, workspace, settings)
      : undefined;
  await auditToolCall(workspace, call, decision, approval);
  if (decision.verdict === "deny")
    return { decision: "deny", reason: `${reason} Only the person can lift this; do not try another way.` };
  if (!approval) return { decision: "ask", reason };
  if (approval.status === "approved") return undefined;
  const next =
    approval.status === "declined"
      ? "The person declined it."
      : `Ask the person to run \`troupe approve ${approval.id}\` in a terminal, then repeat the call.`;
  return { decision: "deny", reason: `${reason} ${next}` };
}

/**
 * Every workspace that the call is inside. All of them count, so that starting one in a subfolder lifts nothing.
 * The home and root folders count only for a call made in them, or for an editor, which may start its server there.
 */
function workspacesAround(
  { cwd, projects, servesFromHome }: HookEvent,
  { env }: Launch,
): { name: string; root: string }[] {
  const named = namedWorkspace(env);
  const starts = [cwd, ...projects].map(realPath);
  const folders = new Set(starts);
  const userHome = realPath(homedir());
  for (const folder of folders) {
    const parent = dirname(folder);
    if (parent !== userHome && dirname(parent) !== parent) folders.add(parent);
  }
  const outside = [...(named ? [named] : []), ...(servesFromHome ? [userHome, parse(userHome).root] : [])];
  return [
    ...outside
      .filter((name) => !folders.has(name))
      .map((name) => ({ name, root: (projects.length > 1 ? starts[1] : starts[0]) ?? cwd })),
    ...[...folders].map((folder) => ({ name: folder, root: folder })),
  ];
}
