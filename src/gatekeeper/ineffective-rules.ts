import { globMatches } from "../base/glob.ts";
import { didYouMean } from "../base/names.ts";
import type { Policy } from "../elements/policy.ts";
import type { Gated } from "./decide.ts";
import { parsePattern } from "./tools/patterns.ts";

/** The rules of a policy that can never have an effect, each with the reason. */
export function ineffectiveRules(
  policy: Policy | undefined,
  operations: readonly Gated[],
): [rule: string, why: string][] {
  if (!policy) return [];
  const matching = (rule: string): Gated[] =>
    operations.filter(({ name, aliases = [] }) => [name, ...aliases].some((known) => globMatches(rule, known)));
  return (["allow", "confirm", "deny"] as const).flatMap((list) => [
    ...policy[list].flatMap((rule) => remark(list, rule, whyIneffective(list, rule, matching(rule), operations))),
    ...policy.external[list].flatMap((rule) =>
      remark(`${list}Patterns`, rule, whyPatternIneffective(rule, operations)),
    ),
  ]);
}

function remark(list: string, rule: string, why: string | undefined): [string, string][] {
  return why ? [[rule, `The ${list} rule "${rule}" can never match: ${why}`]] : [];
}

function whyIneffective(
  list: string,
  rule: string,
  matches: Gated[],
  operations: readonly Gated[],
): string | undefined {
  if (matches.length === 0) {
    if (/[:(]|^[A-Z]/.test(rule))
      return `it names a tool of the client. Move it to externalRestrictions.${list}Patterns`;
    if (/\s/.test(rule))
      return `it looks like a shell command. Write "Bash:${rule}*" under externalRestrictions.${list}Patterns`;
    return `no operation has that name. ${didYouMean(
      rule,
      operations.map(({ name }) => name),
    )}introspect lists them`;
  }
  if (matches.every(({ exempt }) => exempt === "always"))
    return "that operation always works, so that nobody is locked in";
  if (list === "allow" && matches.every(({ neverElevated }) => neverElevated))
    return "that operation asks each time, whatever allows it";
  if (list === "confirm" && rule === "confirm_operation") return "a confirmation is not confirmed again";
  return undefined;
}

function whyPatternIneffective(rule: string, operations: readonly Gated[]): string | undefined {
  if (operations.some(({ name }) => name === rule))
    return "it names an operation of Troupe. Move it out of externalRestrictions";
  const [tool = ""] = rule.split(/[:(]/, 1);
  if (/^\w+\(/.test(parsePattern(rule).tool)) return `it does not end with its closing bracket. Write "${tool}(…)"`;
  if (/\s/.test(tool) && !tool.startsWith("*")) return `it does not start with a tool. Write "Bash:${rule}"`;
  return /^[^:(]+(:\s*|\(\s*\))$/.test(rule) ? `nothing follows the tool. Write "${tool}" for all of it` : undefined;
}
