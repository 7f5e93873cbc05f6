import type { Fields } from "../../base/fields.ts";
import { LIMITS } from "../../base/limits.ts";
import { allHookFiles, installedHooks } from "../../clients/hosts.ts";
import { hasExternalRules } from "../../elements/policy.ts";
import { decideTool, type ToolDecision } from "../../gatekeeper/tools/decide-tool.ts";
import { parseToolCall, type ToolCall } from "../../gatekeeper/tools/tool-call.ts";
import type { Call } from "../../pipeline/call.ts";
import { realPath } from "../../storage/files.ts";
import type { ActiveSet } from "../../workspace/active-set.ts";

/** A remote user's paths are on another machine, so they are resolved against nothing real. */
const NOWHERE = "/workspace";
const JUDGING = {
  what: "Judging that tool call against the active patterns",
  limitMs: LIMITS.judgingMs,
  hint: "It is not allowed. Make the call shorter.",
};

/** The verdict that the hook would give. */
export function judgeTool(
  { caller, services, activeSet, portfolio }: Call,
  tool: string,
  input: Fields,
): { call: ToolCall; decision: ToolDecision } {
  const root = caller.cwd ?? NOWHERE;
  const call = parseToolCall({ tool, input, cwd: root });
  const files = caller.cwd ? allHookFiles(root) : [];
  const guarded = {
    home: realPath(services.home),
    portfolio: portfolio.folders.root,
    installation: services.installation,
    files,
  };
  return { call, decision: decideTool(call, { active: activeSet.active, root, guarded }) };
}

/** For input of any length, which every active pattern is tried against. */
export function judgeInTime(call: Call, tool: string, input: Fields): Promise<ReturnType<typeof judgeTool>> {
  return call.services.budget.run(JUDGING, () => judgeTool(call, tool, input));
}

export function hooksOf({ caller: { cwd } }: Call): Record<string, boolean> {
  return cwd ? installedHooks(cwd) : {};
}

/** The active elements that have rules for the client's own tools, in quotes; empty if there are none. */
export function namesWithToolRules({ active }: ActiveSet): string {
  return active
    .filter(({ policy }) => policy && hasExternalRules(policy))
    .map(({ name }) => `"${name}"`)
    .join(", ");
}

/** Says so when active rules for the client's own tools have no hook to enforce them. */
export function unenforcedWarnings(call: Call): string[] {
  const names = namesWithToolRules(call.activeSet);
  if (!names || Object.values(hooksOf(call)).includes(true)) return [];
  return [
    `The rules of ${names} for the client's own tools are not enforced, because no hook is installed. \`troupe setup\` installs it.${call.caller.door === "mcp" ? " Keep to them all the same." : ""}`,
  ];
}
