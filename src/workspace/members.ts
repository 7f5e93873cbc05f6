import type { Element, Reference } from "../elements/element.ts";
import { readEnsemble } from "../elements/ensemble/ensemble.ts";
import { type MemberSelection, selectMembers } from "../elements/ensemble/members.ts";
import { activatedBy, referenceKey } from "../elements/references.ts";
import type { ActiveElement, ElementFile } from "../gatekeeper/active-element.ts";
import type { Activation } from "./active-set.ts";
import type { FileView } from "./file-view.ts";

/** An element and its members. A file has one node, so members that name each other form a cycle. */
export interface MemberNode extends ElementFile {
  reading: ReturnType<FileView["read"]>;
  /** Absent if the file is gone or unreadable, or its policy is malformed. */
  element: Element | undefined;
  /** For an ensemble: which members start, and which wait. */
  selection: MemberSelection | undefined;
  edges: MemberEdge[];
}

export interface MemberEdge {
  key: string;
  /** Absent where the parent cannot be read, and the member is known from before. */
  reference?: Reference;
  /** The files that the name could mean. With exactly one, there is a node. */
  candidates: ElementFile[];
  node: MemberNode | undefined;
}

/** The one walk over ensembles and running agents. What is enforced and what the AI is told both come from it. */
export function walkMembers(root: Activation, view: FileView, previous: ActiveElement[]): MemberNode {
  let byFile: Map<string, ActiveElement> | undefined;
  // Made on first use: each root is walked, and few have members.
  const known = (file: string): ActiveElement | undefined =>
    (byFile ??= new Map(previous.map((active) => [active.file, active]))).get(file);
  const nodes = new Map<string, MemberNode>();
  const bringsPolicy = (file: string, seen = new Set<string>()): boolean => {
    const { policy, links = {} } = known(file) ?? {};
    seen.add(file);
    return (
      policy !== undefined || Object.values(links).some((link) => !seen.has(link.file) && bringsPolicy(link.file, seen))
    );
  };
  // A member keeps its file, unless that file is gone and took no policy with it.
  const holds = (link?: ElementFile): link is ElementFile =>
    link !== undefined && (view.stamp(link.file) !== undefined || bringsPolicy(link.file));

  const visit = ({ file, path, type }: ElementFile): MemberNode => {
    const visited = nodes.get(file);
    if (visited) return visited;
    const reading = view.read(type, file);
    const element = reading?.element?.policyFault ? undefined : reading?.element;
    const selection =
      element?.type === "ensemble" ? selectMembers(readEnsemble(element), root.context ?? {}) : undefined;
    const node: MemberNode = { file, path, type, reading, element, selection, edges: [] };
    nodes.set(file, node);
    if (type !== "ensemble" && !(type === "agent" && root.run !== undefined)) return node;
    const links = known(file)?.links ?? {};
    const wanted = element
      ? (selection?.starting ?? activatedBy(element)).map((reference) => {
          const key = referenceKey(reference);
          const link = links[key];
          return { key, reference, candidates: holds(link) ? [link] : view.locate(reference, node) };
        })
      : Object.entries(links).map(([key, link]) => ({ key, candidates: [link] }));
    for (const edge of wanted) {
      const only = edge.candidates.length === 1 ? edge.candidates[0] : undefined;
      if (!only || !root.without?.includes(only.file)) node.edges.push({ ...edge, node: only && visit(only) });
    }
    return node;
  };
  return visit(root);
}
