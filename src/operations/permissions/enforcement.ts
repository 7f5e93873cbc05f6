import type { Fields } from "../../elements/fields.ts";
import { hasExternalRules } from "../../elements/policy.ts";
import { decideTool, type ToolDecision } from "../../gatekeeper/tools/decide-tool.ts";
import { HOST_NAMES, hookFiles, installedHooks } from "../../gatekeeper/tools/hosts.ts";
import { type ToolCall, understand } from "../../gatekeeper/tools/tool-call.ts";
import { realPath } from "../../storage/files.ts";
import type { Call } from "../pipeline/call.ts";

/** A remote user's paths are on another machine, so they are resolved against nothing real. */
const NOWHERE = "/workspace";

/** The verdict that the hook would give. */
export function judgeTool(
  { caller, services, lineup, portfolio }: Call,
  tool: string,
  input: Fields,
): { call: ToolCall; decision: ToolDecision } {
  const root = caller.cwd ?? NOWHERE;
  const call = understand({ tool, input, cwd: root });
  const files = caller.cwd ? HOST_NAMES.flatMap((host) => hookFiles(host, root)) : [];
  const guarded = {
    home: realPath(services.home),
    portfolio: portfolio.folders.root,
    installation: services.installation,
    files,
  };
  return { call, decision: decideTool(call, { active: lineup.active, root, guarded }) };
}

export function hooksOf({ caller: { cwd } }: Call): Record<string, boolean> {
  return cwd ? installedHooks(cwd) : {};
}

/** Says so when active rules for the client's own tools have no hook to enforce them. */
export function unenforcedWarnings(call: Call): string[] {
  const ruling = call.lineup.active.filter(({ policy }) => policy && hasExternalRules(policy));
  if (ruling.length === 0 || Object.values(hooksOf(call)).includes(true)) return [];
  const names = ruling.map(({ name }) => `"${name}"`).join(", ");
  return [
    `The rules of ${names} for the client's own tools are not enforced, because no hook is installed. \`troupe setup\` installs it.${call.caller.door === "mcp" ? " Keep to them all the same." : ""}`,
  ];
}
