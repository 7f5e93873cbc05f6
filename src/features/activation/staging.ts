import { Failure, located } from "../../base/failure.ts";
import { asFields, type Fields } from "../../base/fields.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Reference } from "../../elements/element.ts";
import { contextFor, settle } from "../../elements/ensemble/conflicts.ts";
import { MAX_MEMBERS, type Member, readEnsemble } from "../../elements/ensemble/ensemble.ts";
import { dependencyCycle, selectMembers } from "../../elements/ensemble/members.ts";
import { activatedBy, referenceKey } from "../../elements/references.ts";
import type { Call } from "../../pipeline/call.ts";
import { isShared } from "../../portfolio/folders.ts";
import type { Stored } from "../../portfolio/portfolio.ts";

/** An element with all that its activation brings. */
export interface Staged {
  stored: Stored;
  /** Its place in the ensemble above it: role, priority, purpose and context. */
  part: Fields;
  members: Staged[];
  /** For an ensemble: who waits, who is missing, and how conflicts were settled. */
  outcome: Fields;
}

/** Walks ensembles, and in a run agents' `activates`, and refuses cycles, too much depth and too many members. */
export class Staging {
  readonly warnings: string[] = [];
  private count = 0;

  constructor(
    private readonly call: Call,
    private readonly context: Fields,
    private readonly running: boolean,
  ) {}

  stage(stored: Stored, chain: Stored[] = [], room = Number.POSITIVE_INFINITY): Staged {
    const { element } = stored;
    const trail = [...chain, stored].map((link) => link.element.name).join(" -> ");
    if (chain.some(({ path }) => path === stored.path))
      throw new Failure(
        "INVALID_ELEMENT",
        `These bring each other in a cycle: ${trail}.`,
        "Remove one of the references. Nothing was activated.",
      );
    if (++this.count > LIMITS.broughtElements) throw tooMany(chain[0] ?? stored, LIMITS.broughtElements);
    const composes = element.type === "ensemble" || (element.type === "agent" && this.running);
    if (composes && (room < 0 || chain.length > LIMITS.includeDepth)) {
      throw new Failure(
        "TOO_LARGE",
        `The nesting is too deep: ${trail}.`,
        "Flatten it, or see allowNested and maxNestingDepth. Nothing was activated.",
      );
    }
    if (element.type === "ensemble") return this.stageEnsemble(stored, [...chain, stored], room);
    const brought = composes ? activatedBy(element).flatMap((reference) => this.open(stored, reference, []) ?? []) : [];
    return {
      stored,
      part: {},
      members: brought.map((member) => this.stage(member, [...chain, stored], room)),
      outcome: {},
    };
  }

  private stageEnsemble(stored: Stored, chain: Stored[], room: number): Staged {
    const { name } = stored.element;
    const ensemble = readEnsemble(stored.element);
    if (ensemble.members.length > MAX_MEMBERS) throw tooMany(stored, MAX_MEMBERS);
    const cycle = dependencyCycle(ensemble.members);
    if (cycle)
      throw new Failure(
        "INVALID_ELEMENT",
        `In the ensemble "${name}", members depend on each other in a cycle: ${cycle.join(" -> ")}.`,
        "Remove one of the dependencies.",
      );
    const { starting, waiting } = selectMembers(ensemble, this.context);
    if (starting.length > ensemble.maxActive) throw tooMany(stored, ensemble.maxActive);
    const missing: Fields[] = [];
    const present = starting.flatMap((member): [Member, Stored][] => {
      const found = this.open(stored, member, missing);
      const own = found?.element.type === "ensemble" ? {} : asFields(found?.element.metadata.context);
      return found ? [[{ ...member, name: found.element.name, context: { ...own, ...member.context } }, found]] : [];
    });
    const { precedence, context, conflicts } = settle(
      name,
      ensemble,
      present.map(([member]) => member),
      this.context,
    );
    const members = present.map(([member, found]): Staged => {
      const own = contextFor(member, ensemble, context);
      const part = {
        role: member.role,
        priority: member.priority,
        purpose: member.purpose || undefined,
        context: Object.keys(own).length ? own : undefined,
      };
      return { ...this.stage(found, chain, Math.min(room, ensemble.maxDepth) - 1), part };
    });
    const outcome = {
      strategy: ensemble.strategy,
      conflictResolution: ensemble.resolution,
      precedence,
      precedenceNote:
        "Where members' instructions disagree, follow the one that is earlier in precedence. Every member's policy applies.",
      context,
      conflicts,
      waiting: waiting.map(({ member, reason }) => ({
        element_name: member.name,
        element_type: member.type,
        purpose: member.purpose || undefined,
        reason: `Not activated, as ${reason}. activate_element brings it in.`,
      })),
      missing,
    };
    return { stored, part: {}, members, outcome };
  }

  /** A member that is already active keeps the file that its name first led to. */
  private open(parent: Stored, reference: Reference, missing: Fields[]): Stored | undefined {
    const { portfolio, activeSet } = this.call;
    const linked = activeSet.active.find(({ file }) => file === parent.file)?.links[referenceKey(reference)];
    const matches =
      linked && portfolio.load(linked)
        ? [linked]
        : portfolio.catalog.match(reference.name, reference.type, isShared(parent.path));
    const [place] = matches;
    const loaded = place && matches.length === 1 ? portfolio.load(place) : undefined;
    const fault = loaded?.problem ?? loaded?.element.policyFault;
    if (place && loaded?.element && !fault) return portfolio.open(place);
    const absence = place ? `could be ${matches.map(({ path }) => path).join(" or ")}` : "is not in the portfolio";
    const reason = place && fault ? `cannot be used (${located(place.path, fault)})` : absence;
    missing.push({ element_name: reference.name, element_type: reference.type, reason: `It ${reason}.` });
    this.warnings.push(`The ${reference.type} "${reference.name}", which "${parent.element.name}" brings, ${reason}.`);
    return undefined;
  }
}

function tooMany({ element }: Stored, limit: number): Failure {
  return new Failure(
    "TOO_LARGE",
    `The ${element.type} "${element.name}" brings more than its limit of ${limit} elements.`,
    "Split it, or make some members on-demand. Nothing was activated.",
  );
}
