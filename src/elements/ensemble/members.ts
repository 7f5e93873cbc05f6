import { messageOf } from "../../base/failure.ts";
import type { Fields } from "../../base/fields.ts";
import { slug } from "../../base/names.ts";
import { conditionHolds } from "./condition.ts";
import type { Ensemble, Member } from "./ensemble.ts";

export interface MemberSelection {
  /** In the order in which their instructions are delivered. */
  starting: Member[];
  waiting: { member: Member; reason: string }[];
}

/** Which members are activated with the ensemble, and in what order. */
export function selectMembers(ensemble: Ensemble, given: Fields): MemberSelection {
  const { strategy, members } = ensemble;
  const context = { ...ensemble.context, ...given };
  const queue = strategy === "priority" ? members.toSorted((a, b) => b.priority - a.priority) : members;
  const starting: Member[] = [];
  const reasons = new Map<Member, string>();
  const start = (member: Member, chain: Member[]): void => {
    if (starting.includes(member) || chain.includes(member)) return;
    for (const needed of dependenciesOf(member, members)) start(needed, [...chain, member]);
    starting.push(member);
  };
  for (const member of queue) {
    const reason = whyWaiting(member, ensemble, context, starting.length);
    if (reason) reasons.set(member, reason);
    else start(member, []);
  }
  return {
    starting: strategy === "all" ? members.filter((member) => starting.includes(member)) : starting,
    waiting: [...reasons]
      .filter(([member]) => !starting.includes(member))
      .map(([member, reason]) => ({ member, reason })),
  };
}

function dependenciesOf(member: Member, members: Member[]): Member[] {
  return member.dependencies.flatMap((name) => members.filter((other) => slug(other.name) === slug(name)));
}

/** The names in a dependency cycle, if there is one. */
export function dependencyCycle(members: Member[]): string[] | undefined {
  const cleared = new Set<Member>();
  const visit = (member: Member, chain: Member[]): Member[] | undefined => {
    if (chain.includes(member)) return [...chain.slice(chain.indexOf(member)), member];
    if (cleared.has(member)) return undefined;
    for (const needed of dependenciesOf(member, members)) {
      const cycle = visit(needed, [...chain, member]);
      if (cycle) return cycle;
    }
    cleared.add(member);
    return undefined;
  };
  return members
    .map((member) => visit(member, []))
    .find(Boolean)
    ?.map(({ name }) => name);
}

function whyWaiting(member: Member, ensemble: Ensemble, context: Fields, activatedCount: number): string | undefined {
  if (ensemble.strategy === "lazy") return "the ensemble is lazy";
  if (member.activation === "on-demand") return "it is on demand";
  const conditional = member.activation === "conditional" || ensemble.strategy === "conditional";
  if (!conditional || !member.condition) return undefined;
  const own = { element_name: member.name, element_type: member.type, role: member.role, priority: member.priority };
  const names = {
    ...context,
    ...own,
    element: { ...own, name: member.name, type: member.type },
    context,
    state: { activatedCount, failedCount: 0, totalElements: ensemble.members.length },
    resources: { activeElements: activatedCount, maxActiveElements: ensemble.maxActive },
  };
  try {
    return conditionHolds(member.condition, names) ? undefined : `its condition is false: ${member.condition}`;
  } catch (error) {
    return `its condition cannot be read: ${messageOf(error)}`;
  }
}
