import type { Element } from "../elements/element.ts";
import { DATA_NOTICE, memoryRules, openEntries, withinBudget } from "../elements/memory/memory.ts";
import type { Problem } from "../portfolio/catalog.ts";
import type { Portfolio, Stored } from "../portfolio/portfolio.ts";
import type { Settings } from "../settings/settings.ts";
import type { Workspace } from "./workspace.ts";

export interface MemorySource {
  portfolio: Portfolio;
  settings: Settings;
  workspace: Workspace;
}

/** Chooses the memories and entries of one answer, within one budget. The caller checks that memories may be read. */
export class MemoryDelivery {
  constructor(
    private readonly source: MemorySource,
    private tokensLeft = source.settings.get("autoLoad.maxTokenBudget"),
  ) {}

  /** The memories that load unasked, in the order in which to pass them to `entriesOf`. */
  autoLoaded(delivered: ReadonlySet<string> = new Set()): { memories: Stored[]; warnings: string[] } {
    const { settings, portfolio } = this.source;
    if (!settings.get("autoLoad.enabled")) return { memories: [], warnings: [] };
    const named = this.namedPaths();
    const memories = portfolio.catalog
      .summaries(["memory"])
      .filter(({ path, autoLoad }) => (autoLoad || named.includes(path)) && !delivered.has(path))
      .map((summary) => portfolio.open(summary))
      .sort((a, b) => memoryRules(a.element).priority - memoryRules(b.element).priority);
    const warnings = settings
      .get("autoLoad.memories")
      .filter((name) => portfolio.catalog.match(name, "memory").length === 0)
      .map((name) => `The setting autoLoad.memories names "${name}", which is no memory.`);
    return { memories, warnings };
  }

  /** Whether a file that cannot be read might have loaded unasked. */
  mayLoad({ path }: Problem): boolean {
    if (!this.source.settings.get("autoLoad.enabled")) return false;
    const text = this.source.portfolio.load({ type: "memory", path }, false)?.bytes.toString().replaceAll("\0", "");
    return this.namedPaths().includes(path) || !text || /auto.?load/i.test(text);
  }

  entriesOf({ element }: { element: Element; path: string }) {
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
      this.source.settings.get("autoLoad.maxSingleMemoryTokens") || this.tokensLeft,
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

  private namedPaths(): string[] {
    const { settings, portfolio } = this.source;
    return settings
      .get("autoLoad.memories")
      .flatMap((name) => portfolio.catalog.match(name, "memory").map(({ path }) => path));
  }
}
