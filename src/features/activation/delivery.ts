import { Failure } from "../../base/failure.ts";
import type { Fields } from "../../base/fields.ts";
import type { Element } from "../../elements/element.ts";
import { DATA_NOTICE, memoryRules, openEntries, withinBudget } from "../../elements/memory/memory.ts";
import type { ActiveElement } from "../../gatekeeper/active-element.ts";
import { ineffectiveRules } from "../../gatekeeper/ineffective-rules.ts";
import type { Call } from "../../pipeline/call.ts";
import type { Problem } from "../../portfolio/catalog.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import type { ActiveSet } from "../../workspace/active-set.ts";
import { portfolioView } from "../../workspace/file-view.ts";
import { reachOf, type Scope } from "../../workspace/scopes.ts";
import { type Identity, identify, unreadableWarnings } from "../elements/index.ts";
import { type Expanded, Expansion, flatten } from "./expansion.ts";

/** An element as the AI receives it. What a policy withholds is left out, and `note` says why. */
export type DeliveredElement = Identity &
  Partial<Pick<Element, "description" | "instructions" | "content">> & {
    gatekeeper?: unknown;
    systemPrompt?: unknown;
    note?: string;
  };

export type DeliveredTree = DeliveredElement &
  Partial<Expanded["part"] & Expanded["outcome"]> & { members?: DeliveredTree[] };

export type DeliveredActive = DeliveredElement &
  ReturnType<typeof scopeOf> &
  Partial<Pick<ActiveElement, "via" | "policy">> & { for_run?: boolean; warning?: string };

/** Turns active elements into what the AI needs in order to act on them. One answer shares one budget for memories. */
export class Delivery {
  /** What the delivered elements were meant to do or bring, and do not. */
  readonly warnings: string[] = [];
  private tokensLeft: number;
  private readonly delivered = new Set<string>();

  constructor(private readonly call: Call) {
    this.tokensLeft = call.settings.get("autoLoad.maxTokenBudget");
  }

  ofTree({ source, part, members, outcome }: Expanded): DeliveredTree {
    if (this.delivered.has(source.path)) return { ...identify(source), ...part, note: "Its text is given above." };
    return {
      ...this.of(source),
      ...part,
      ...(outcome && { members: members.map((member) => this.ofTree(member)), ...outcome }),
    };
  }

  ofActive(active: ActiveElement, scope: Scope): DeliveredActive {
    const { name, type, path, file, via, fault, policy, runOnly } = active;
    const loaded = this.call.portfolio.reader.load(type, file);
    const identity = {
      element_name: name,
      element_type: type,
      path,
      ...scopeOf(scope, active),
      ...(via.length > 0 && { via }),
      ...(runOnly && { for_run: true }),
    };
    if (!loaded?.element || fault)
      return { ...identity, warning: `${fault}. Its policy stays in force as last read.`, policy };
    const stored = { element: loaded.element, path };
    return { ...identity, ...this.of(stored), ...(type === "ensemble" && this.outcomeOf(file, scope.set)) };
  }

  /** The memories that load unasked and have not been delivered already, lowest priority number first. */
  autoLoaded(): DeliveredElement[] {
    const { settings, portfolio } = this.call;
    if (!settings.get("autoLoad.enabled") || !this.call.readsUnasked(["memory"])) return [];
    const named = settings.get("autoLoad.memories").flatMap((name) => {
      const paths = portfolio.catalog.match(name, "memory").map(({ path }) => path);
      if (paths.length === 0) this.warnings.push(`The setting autoLoad.memories names "${name}", which is no memory.`);
      return paths;
    });
    const mayLoad = ({ path }: Problem): boolean => {
      const text = portfolio.load({ type: "memory", path }, false)?.bytes.toString().replaceAll("\0", "");
      return named.includes(path) || !text || /auto.?load/i.test(text);
    };
    this.warnings.push(...unreadableWarnings(this.call, ["memory"], mayLoad));
    return portfolio.catalog
      .summaries(["memory"])
      .filter(({ path, autoLoad }) => (autoLoad || named.includes(path)) && !this.delivered.has(path))
      .map((summary) => portfolio.open(summary))
      .sort((a, b) => memoryRules(a.element).priority - memoryRules(b.element).priority)
      .map((stored) => this.of(stored));
  }

  of(stored: Pick<Stored, "element" | "path">): DeliveredElement {
    const { element, path } = stored;
    const { type, description, instructions, content, metadata } = element;
    this.delivered.add(path);
    const idle = ineffectiveRules(element.policy, this.call.services.registry.all);
    this.warnings.push(...idle.map(([, why]) => `${path}: ${why}.`));
    if (type === "memory" && this.call.inScope(type) && !this.call.readsUnasked([type]))
      return {
        ...identify(stored),
        description,
        gatekeeper: metadata.gatekeeper,
        note: "Its entries are withheld: reading is denied here, or needs a yes. get_element says which.",
      };
    if (!this.call.inScope(type))
      return {
        ...identify(stored),
        gatekeeper: metadata.gatekeeper,
        ...(element.policy ? { instructions } : { note: "Its text is withheld: its type is out of scope." }),
      };
    const files = this.call.portfolio.folders.bundledFiles(path);
    return {
      ...identify(stored),
      description,
      instructions,
      content,
      gatekeeper: metadata.gatekeeper,
      ...(type === "skill" && { parameters: metadata.parameters }),
      ...(type === "template" && { variables: metadata.variables }),
      ...(type === "agent" && { systemPrompt: metadata.systemPrompt }),
      ...(type === "memory" && this.entriesOf(element)),
      ...(files.length > 0 && { files, filesNote: "read_skill_file reads one of these." }),
    };
  }

  private entriesOf(element: Element): Fields {
    const { entries, withheld } = openEntries(element);
    const short = entries.map(({ id, content, timestamp, tags, trustLevel }) => ({
      id,
      content,
      timestamp: timestamp || undefined,
      tags: tags.length ? tags : undefined,
      trustLevel,
    }));
    const budget = Math.min(
      this.tokensLeft,
      this.call.settings.get("autoLoad.maxSingleMemoryTokens") || this.tokensLeft,
    );
    const { fitting, tokens } = withinBudget(short, budget);
    this.tokensLeft -= tokens;
    const omitted = element.entries.length - fitting.length;
    return {
      notice: DATA_NOTICE,
      entries: fitting,
      totalEntries: element.entries.length,
      ...(omitted > 0 && {
        omitted,
        withheld,
        more: `find_entries with element_name "${element.name}" finds the rest.`,
      }),
    };
  }

  /** Members are listed in their own right, so an ensemble adds only how they fit together. */
  private outcomeOf(file: string, { roots, pinned = [], active }: ActiveSet): Fields {
    const view = portfolioView(this.call.portfolio);
    // Its own activation comes first, since that has the context that it was given.
    for (const root of [...roots, ...pinned].sort((a, b) => Number(b.file === file) - Number(a.file === file))) {
      try {
        const { tree, warnings } = new Expansion(root, view, active);
        const found = flatten(tree).find(({ source }) => source.file === file);
        if (!found) continue;
        this.warnings.push(...warnings);
        return {
          members: found.members.map(({ source, part }) => ({ ...identify(source), ...part })),
          ...found.outcome,
        };
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        if (root.file === file) return { warning: error.message };
      }
    }
    return {};
  }
}

/** Which scope an active element comes from, for a program and for a person. */
function scopeOf(
  { kind, workspace }: Scope,
  { pinned }: ActiveElement,
): { scope: Scope["kind"] | "server"; holds: string } {
  return pinned
    ? { scope: "server", holds: "for every user of this server" }
    : { scope: kind, holds: reachOf(workspace) };
}
