import { installedHooks } from "../../clients/hosts.ts";
import { hasExternalRules } from "../../elements/policy.ts";
import type { ActiveElement } from "../../gatekeeper/active-element.ts";
import type { Call } from "../../pipeline/call.ts";

export function hooksOf({ caller: { cwd, canUseHost } }: Call): Record<string, boolean> {
  return canUseHost ? installedHooks(cwd) : {};
}

/** The active elements that have rules for the client's own tools, in quotes; empty if there are none. */
export function namesWithToolRules(active: ActiveElement[]): string {
  const ruling = active.filter(({ policy }) => policy && hasExternalRules(policy));
  return [...new Set(ruling.map(({ name }) => `"${name}"`))].join(", ");
}

/** Says so when active rules for the client's own tools have no hook to enforce them. */
export function unenforcedWarnings(call: Call): string[] {
  const names = namesWithToolRules(call.here.elements);
  if (!names || Object.values(hooksOf(call)).includes(true)) return [];
  return [
    `The rules of ${names} for the client's own tools are not enforced, because no hook is installed. \`troupe setup\` installs it.${call.caller.door === "mcp" ? " Keep to them all the same." : ""}`,
  ];
}
