import { Failure } from "../base/failure.ts";
import type { Fields } from "../base/fields.ts";
import { LIMITS } from "../base/limits.ts";
import { TOOLS } from "../clients/all.ts";
import { guardedSettings } from "../clients/settings-files.ts";
import type { ToolDecision } from "../gatekeeper/tools/decide-tool.ts";
import { parseToolCall, type ToolCall } from "../gatekeeper/tools/tool-call.ts";
import { realPath } from "../storage/files.ts";
import { portfolioView } from "../workspace/file-view.ts";
import { decideAcross, toolScopes } from "../workspace/tool-decision.ts";
import { type Call, denial } from "./call.ts";

const JUDGING = {
  what: "Judging that tool call against the active patterns",
  limitMs: LIMITS.judgingMs,
  hint: "It is not allowed. Make the call shorter.",
};

/** The verdict that the hook would give. */
export async function judgeTool(
  { caller, services, workspace, here, portfolio }: Call,
  tool: string,
  input: Fields,
): Promise<{ call: ToolCall; decision: ToolDecision }> {
  const { home, installation, budget } = services;
  const cwd = caller.canUseHost ? (workspace.folder?.() ?? caller.cwd) : caller.cwd;
  const scopes = await toolScopes(workspace, here, caller.canUseHost ? [cwd] : [], portfolioView(portfolio));
  const own = { home: realPath(home), portfolio: portfolio.folders.root, installation };
  return budget.run(JUDGING, () => {
    const call = parseToolCall({ tool, input, cwd }, TOOLS);
    const decision = decideAcross(call, scopes, (root) => ({
      ...own,
      ...(caller.canUseHost ? guardedSettings(root, call) : { files: [] }),
    }));
    return { call, decision };
  });
}

/**
 * Judges a read outside the portfolio as the hook would judge the client's own, so that no operation is a way round
 * a file rule. Throws if it is denied, and returns the reasons to ask.
 */
export async function judgeRead(call: Call, path: string | undefined): Promise<string[]> {
  const { door, canUseHost, canAsk } = call.caller;
  if (path === undefined) return [];
  if (!canUseHost)
    throw new Failure("DENIED", "A remote user cannot name a path on the server.", "Pass the text itself.");
  if (door === "console" || (door === "cli" && canAsk)) return [];
  const { decision } = await judgeTool(call, "Read", { file_path: path });
  if (decision.verdict === "deny") throw denial(`Reading ${path.slice(0, 300)}`, decision.cause);
  return decision.verdict === "confirm" ? [`It reads ${path}. ${decision.reason}`] : [];
}
