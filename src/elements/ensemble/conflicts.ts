import { isDeepStrictEqual } from "node:util";
import { Failure } from "../../base/failure.ts";
import { type Fields, isFields, merge } from "../../base/fields.ts";
import type { Ensemble, Member } from "./ensemble.ts";

export interface Settlement {
  /** Whose instructions win where they disagree, strongest first. */
  precedence: string[];
  context: Fields;
  conflicts: { key: string; values: Fields; winner: string; value: unknown }[];
}

/** Resolves conflicting instructions and context values among active members. Policies do not conflict: all apply. */
export function settle(name: string, ensemble: Ensemble, members: Member[], given: Fields): Settlement {
  const ranked = rank(members, ensemble.resolution);
  const context: Fields = {};
  const conflicts: Settlement["conflicts"] = [];
  const keys = new Set(ensemble.sharing === "none" ? [] : members.flatMap((member) => Object.keys(member.context)));
  for (const key of keys) {
    const setters = ranked.filter((member) => Object.hasOwn(member.context, key));
    const values = setters.map((member) => member.context[key]);
    const chosen = Object.hasOwn(given, key);
    const value = chosen ? given[key] : ensemble.resolution === "merge" ? values.reduceRight(combine) : values[0];
    Object.defineProperty(context, key, { value, enumerable: true });
    if (values.every((other) => isDeepStrictEqual(other, values[0]))) continue;
    if (ensemble.resolution === "error" && !chosen) {
      const names = setters.map((member) => `"${member.name}"`).join(" and ");
      throw new Failure(
        "CONFLICT",
        `In the ensemble "${name}", ${names} give "${key}" different values.`,
        `Pass context: {"${key}": …} to settle it, or change conflictResolution.`,
      );
    }
    const winner = chosen
      ? "(the caller)"
      : isDeepStrictEqual(value, values[0])
        ? (setters[0]?.name ?? "")
        : "(merged)";
    conflicts.push({
      key,
      values: Object.fromEntries(setters.map((member) => [member.name, member.context[key]])),
      winner,
      value,
    });
  }
  return {
    precedence: ranked.map((member) => member.name),
    context: { ...ensemble.context, ...context, ...given },
    conflicts,
  };
}

/** The context that one member works with. */
export function contextFor(member: Member, { sharing }: Ensemble, shared: Fields): Fields {
  if (sharing === "none") return member.context;
  return sharing === "full" ? shared : Object.fromEntries(Object.keys(member.context).map((key) => [key, shared[key]]));
}

function rank(members: Member[], resolution: Ensemble["resolution"]): Member[] {
  const byOrder = resolution === "last-write" ? members.toReversed() : [...members];
  if (resolution !== "last-write" && resolution !== "first-write")
    byOrder.sort((a, b) => b.priority - a.priority || Number(leads(b)) - Number(leads(a)));
  return byOrder.sort((a, b) => Number(b.role === "override") - Number(a.role === "override"));
}

function leads({ role }: Member): boolean {
  return role === "primary" || role === "core";
}

function combine(weaker: unknown, stronger: unknown): unknown {
  if (Array.isArray(weaker) && Array.isArray(stronger))
    return [...stronger, ...weaker.filter((item) => !stronger.some((other) => isDeepStrictEqual(item, other)))];
  return isFields(weaker) && isFields(stronger) ? merge(weaker, stronger) : stronger;
}
