import { isDeepStrictEqual } from "node:util";
import { Failure, located } from "../base/failure.ts";
import type { Element, ElementType, Reference } from "../elements/element.ts";
import { readEnsemble } from "../elements/ensemble/ensemble.ts";
import { selectMembers } from "../elements/ensemble/members.ts";
import type { Reading } from "../elements/read.ts";
import { activatedBy, referenceKey } from "../elements/references.ts";
import { digest } from "../storage/files.ts";
import type { Activation, ActiveElement, ActiveSet } from "./active-set.ts";
import type { Workspace } from "./workspace.ts";

export type Place = Pick<Activation, "file" | "path" | "type">;

/** The files as they are, or as they would be after a change. */
export interface FileView {
  stamp(file: string): string | undefined;
  read(type: ElementType, file: string): (Reading & { stamp: string }) | undefined;
  locate(reference: Reference, from: Place): Place | undefined;
}

/** The workspace's lineup, true to the files. What was read is saved, so that it holds if they later break. */
export async function currentActiveSet(workspace: Workspace, view: FileView): Promise<ActiveSet> {
  const stored = await workspace.activeSet();
  const unchanged = stored.active.every(({ file, stamp }) => view.stamp(file) === stamp);
  const { pinned } = workspace;
  if (unchanged && !stored.incomplete && isDeepStrictEqual(stored.pinned ?? [], pinned)) return stored;
  const fresh = resolveActiveSet({ ...stored, pinned }, view);
  return isDeepStrictEqual(fresh, stored)
    ? stored
    : workspace.updateActiveSet((current) => resolveActiveSet({ ...current, pinned }, view));
}

/** Works out again what the roots bring. An element whose file is broken or gone stays as it was last read. */
export function resolveActiveSet(activeSet: ActiveSet, view: FileView): ActiveSet {
  const previous = new Map(activeSet.active.map((active) => [active.file, active]));
  const active = new Map<string, ActiveElement>();
  let incomplete = false;

  const visit = (
    place: Place,
    root: Activation,
    seen: Set<string>,
    parent?: ActiveElement,
  ): ActiveElement | undefined => {
    const reading = view.read(place.type, place.file);
    const element = reading?.element?.policyFault ? undefined : reading?.element;
    const last = previous.get(place.file);
    const entry =
      active.get(place.file) ??
      (element ? fromFile(place, element, last, activeSet) : last && fromMemory(last, reading));
    if (!entry) return undefined;
    entry.stamp = reading?.stamp ?? "";
    entry.runOnly &&= root.run !== undefined;
    if (parent && !entry.via.includes(parent.name)) entry.via.push(parent.name);
    active.set(place.file, entry);
    if (seen.has(place.file)) return entry;
    seen.add(place.file);
    const known = last?.links ?? {};
    const bringsMembers = place.type === "ensemble" || root.run !== undefined;
    const wanted = element
      ? broughtBy(element, root).map((reference): [string, Place | undefined] => [
          referenceKey(reference),
          follow(reference, place, known[referenceKey(reference)]),
        ])
      : Object.entries(bringsMembers ? known : {});
    for (const [key, member] of wanted) {
      if (member && root.without?.includes(member.file)) continue;
      if (member && visit(member, root, seen, entry)) entry.links[key] = member;
      else incomplete = true;
    }
    return entry;
  };

  /** A member keeps its file, unless that file is gone and took no policy with it. */
  const follow = (reference: Reference, from: Place, known: Place | undefined): Place | undefined => {
    const holds = known && (view.stamp(known.file) !== undefined || previous.get(known.file)?.policy);
    return holds ? known : view.locate(reference, from);
  };

  const { pinned = [] } = activeSet;
  const absent = pinned.find((root) => !visit(root, root, new Set()) || incomplete);
  if (absent)
    throw new Failure(
      "UNAVAILABLE",
      `${absent.path} must always be active, but it or a member cannot be read.`,
      "Tell the server's operator.",
    );
  for (const entry of active.values()) Object.assign(entry, { pinned: true, granted: entry.policy?.allow ?? [] });
  const roots = activeSet.roots.filter((root) => visit(root, root, new Set()));
  return {
    roots,
    ...(pinned.length > 0 && { pinned }),
    active: [...active.values()],
    trusted: activeSet.trusted,
    incomplete,
  };
}

/** The lineup without these files, as when the person agrees to delete them. */
export function withoutFiles(activeSet: ActiveSet, files: string[]): ActiveSet {
  return {
    ...activeSet,
    roots: activeSet.roots.filter(({ file }) => !files.includes(file)),
    active: activeSet.active.filter(({ file }) => !files.includes(file)),
  };
}

export function policyVersion({ file, policy }: Pick<ActiveElement, "file" | "policy">): string {
  return digest(JSON.stringify([file, policy]));
}

function broughtBy(element: Element, root: Activation): Reference[] {
  if (element.type === "ensemble") return selectMembers(readEnsemble(element), root.context ?? {}).starting;
  return element.type === "agent" && root.run ? activatedBy(element) : [];
}

function fromFile(
  { file, path, type }: Place,
  { name, policy }: Element,
  last: ActiveElement | undefined,
  { trusted }: ActiveSet,
): ActiveElement {
  const agreed = policy?.allow.length && trusted.includes(policyVersion({ file, policy }));
  const granted = policy?.allow.filter((rule) => agreed || last?.granted.includes(rule)) ?? [];
  return { file, path, type, name, stamp: "", ...(policy && { policy }), granted, links: {}, via: [], runOnly: true };
}

function fromMemory(last: ActiveElement, reading: Reading | undefined): ActiveElement {
  const finding = reading?.problem ?? reading?.element?.policyFault;
  const fault = finding ? located(last.path, finding) : `${last.path} is gone`;
  const { pinned: _pinned, ...remembered } = last;
  return { ...remembered, links: {}, via: [], runOnly: true, fault };
}
