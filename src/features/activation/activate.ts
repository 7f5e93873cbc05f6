import { Failure, located } from "../../base/failure.ts";
import { didYouMean } from "../../base/names.ts";
import type { ActiveElement } from "../../gatekeeper/active-element.ts";
import { ambiguous, type Call, type Target } from "../../pipeline/call.ts";
import { operation, planned } from "../../pipeline/operation.ts";
import { object, target, typeFilter } from "../../pipeline/parameters.ts";
import { warned } from "../../pipeline/results.ts";
import { bestMatches } from "../../portfolio/catalog.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import type { ActiveSet } from "../../workspace/active-set.ts";
import { portfolioView } from "../../workspace/file-view.ts";
import { resolveActiveSet } from "../../workspace/resolve.ts";
import { unenforcedWarnings } from "../permissions/index.ts";
import { Delivery } from "./delivery.ts";
import { Expansion } from "./expansion.ts";

export const activateElement = operation({
  name: "activate_element",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  needsWriteLock: true,
  category: "Activation",
  description:
    "Activate an element: follow the instructions it returns. It stays active, with its policy, until deactivated.",
  params: { ...target, context: object.optional().describe("Values for an ensemble's conditions and members") },
  example: { element_name: "debug-detective", element_type: "persona" },
  handle(params, call) {
    const stored = call.find(params);
    const { element, file, path } = stored;
    refuseFaultyPolicy(stored);
    const root = { file, path, type: element.type, ...(params.context && { context: params.context }) };
    const { tree, warnings } = new Expansion(root, portfolioView(call.portfolio), call.activeSet.active);
    return planned({
      summary: `Activate the ${element.type} "${element.name}"`,
      effects: [{ kind: "activates", file }],
      activeSet: (current) => ({
        ...current,
        roots: [...current.roots.filter((other) => other.run || other.file !== file), root],
      }),
      finish: () => {
        const delivery = new Delivery(call);
        return {
          activated: true,
          ...delivery.ofTree(tree),
          ...warned([...warnings, ...delivery.warnings, ...unenforcedWarnings(call)]),
        };
      },
    });
  },
});

export const deactivateElement = operation({
  name: "deactivate_element",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  exempt: "lifting",
  category: "Activation",
  description: "Deactivate an element. If that lifts a restriction, the person is asked.",
  params: target,
  example: { element_name: "debug-detective", element_type: "persona" },
  handle(params, call) {
    const active = findActive(call, params);
    if (!active) {
      const { name, type } = call.locate(params);
      return { element_name: name, element_type: type, deactivated: false, message: "It was not active." };
    }
    if (active.pinned)
      throw new Failure(
        "DENIED",
        `[Gatekeeper] The server's operator keeps "${active.name}" active.`,
        "No user can lift it. Ask the operator.",
      );
    const before = call.activeSet.active;
    const activeSet = (current: ActiveSet): ActiveSet => without(current, active.file);
    const runs = resolveActiveSet(activeSet(call.activeSet), portfolioView(call.portfolio)).roots.some(
      ({ file }) => file === active.file,
    );
    return planned({
      summary: `Deactivate the ${active.type} "${active.name}"`,
      activeSet,
      finish: () => {
        const left = before.filter(
          ({ file }) => file !== active.file && !call.activeSet.active.some((still) => still.file === file),
        );
        const holders = call.activeSet.active.find(({ file }) => file === active.file)?.via;
        return {
          element_name: active.name,
          element_type: active.type,
          deactivated: !holders,
          ...(left.length > 0 && { members_deactivated: left.map(({ name }) => name) }),
          ...(holders && {
            message: runs
              ? "It stays active while it runs. abort_execution ends the run."
              : `It stays active as a member of ${holders.join(", ")}.`,
          }),
        };
      },
    });
  },
});

export const getActiveElements = operation({
  name: "get_active_elements",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  exempt: "always",
  category: "Activation",
  description:
    "Everything that is active here, with its instructions and policy, and the memories that load by themselves. Call it when a conversation starts.",
  params: { element_type: typeFilter },
  example: {},
  handle({ element_type }, call) {
    const delivery = new Delivery(call);
    const items = call.activeSet.active
      .filter(({ type }) => !element_type || type === element_type)
      .map((active) => delivery.ofActive(active));
    const autoLoad = !element_type || element_type === "memory" ? delivery.autoLoaded() : [];
    return {
      items,
      count: items.length,
      ...(autoLoad.length > 0 && { autoLoad }),
      workspace: call.workspace.name,
      mode: call.settings.get("gatekeeper.mode"),
      ...warned([...delivery.warnings, ...unenforcedWarnings(call)]),
    };
  },
});

export function refuseFaultyPolicy({ element, path }: Stored): void {
  if (!element.policyFault) return;
  const hint =
    "It stays inactive, since a policy that is misread could permit too much. Fix that line, with an editor or edit_element.";
  throw new Failure("INVALID_ELEMENT", `The policy is malformed. ${located(path, element.policyFault)}.`, hint, {
    path,
    line: element.policyFault.line,
  });
}

/** Looks among what is active first, so that an element whose file is gone can still be named. */
function findActive(call: Call, { element_name: name, element_type: type }: Target): ActiveElement | undefined {
  const candidates = call.activeSet.active.filter((active) => !type || active.type === type);
  const matches = bestMatches(name, candidates);
  if (matches.length > 1 && new Set(matches.map(({ path }) => path)).size > 1) throw ambiguous(name, matches);
  if (matches.length === 0 && call.portfolio.catalog.matchSurely(name, type).length === 0) {
    const near = didYouMean(name, candidates);
    throw new Failure(
      "NOT_FOUND",
      `There is no ${type ?? "element"} named "${name}".`,
      `${near}get_active_elements shows what is active.`,
    );
  }
  return matches[0];
}

/** Ends an element's own activation. One that is only a member is taken out of whatever brought it. */
function without(activeSet: ActiveSet, file: string): ActiveSet {
  const others = activeSet.roots.filter((root) => root.run || root.file !== file);
  if (others.length < activeSet.roots.length) return { ...activeSet, roots: others };
  const bringsMembers = (root: ActiveSet["roots"][number]): boolean =>
    root.file !== file && (root.type === "ensemble" || root.run !== undefined);
  return {
    ...activeSet,
    roots: others.map((root) => (bringsMembers(root) ? { ...root, without: [...(root.without ?? []), file] } : root)),
  };
}
