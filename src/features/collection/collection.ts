import { join } from "node:path";
import { Failure, messageOf, unavailable } from "../../base/failure.ts";
import type { BundledFile } from "../../portfolio/bundle.ts";
import { PUBLIC_COLLECTION } from "../../settings/definitions.ts";
import type { Settings } from "../../settings/settings.ts";
import { digest, readIfPresent, writeDurably } from "../../storage/files.ts";
import { download, type Entry, readSource } from "./sources.ts";

export interface CollectionItem extends Entry {
  source: string;
}

export interface SourceState {
  source: string;
  entries: number;
  fetchedAt?: string;
  ageMinutes?: number;
  /** Why it could not be read just now. Any entries are then from the cache. */
  error?: string;
}

interface Cached {
  fetchedAt: number;
  entries: Entry[];
}

const FRESH_MS = 3_600_000;

/** The installable elements of every source, cached so that they can be used offline. */
export class Collection {
  constructor(
    private readonly home: string,
    private readonly settings: Settings,
    /** Reads a file of the public collection, which is served through GitHub's API. */
    private readonly readPublic: (path: string) => Promise<Buffer>,
  ) {}

  async items(
    network: "never" | "when stale" | "always",
  ): Promise<{ items: CollectionItem[]; sources: SourceState[] }> {
    const loaded = await Promise.all(
      this.settings.get("collection.sources").map(async (source) => {
        let cached = this.cached(source);
        let error: string | undefined;
        if (network === "always" || (network === "when stale" && Date.now() - (cached?.fetchedAt ?? 0) > FRESH_MS)) {
          try {
            cached = { fetchedAt: Date.now(), entries: await readSource(source, this.settings, this.home) };
            writeDurably(this.fileFor(source), Buffer.from(JSON.stringify(cached)));
          } catch (cause) {
            error =
              cause instanceof Failure
                ? `${cause.message} ${cause.hint}`
                : `${source} is not a collection index: ${messageOf(cause)}.`;
          }
        }
        const age = cached && {
          fetchedAt: new Date(cached.fetchedAt).toISOString(),
          ageMinutes: Math.floor((Date.now() - cached.fetchedAt) / 60_000),
        };
        return {
          items: (cached?.entries ?? []).map((entry) => ({ ...entry, source })),
          state: { source, entries: cached?.entries.length ?? 0, ...age, ...(error && { error }) },
        };
      }),
    );
    const sources = loaded.map(({ state }) => state);
    if (sources.length > 0 && sources.every(({ error, fetchedAt }) => error && !fetchedAt))
      throw unavailable(
        sources.map(({ error }) => error).join(" "),
        "Nothing is cached yet. The sources are in the setting collection.sources.",
      );
    return { items: loaded.flatMap(({ items }) => items), sources };
  }

  async content({ source, path, sha, files }: CollectionItem): Promise<{ bytes: Buffer; bundle: BundledFile[] }> {
    if (files) {
      const all = Object.entries(files).map(([name, base64]) => ({ name, bytes: Buffer.from(base64, "base64") }));
      return { bytes: all.find(({ name }) => !name)?.bytes ?? Buffer.alloc(0), bundle: all.filter(({ name }) => name) };
    }
    const file = this.fileFor(`${source} ${path}`);
    const cached = readIfPresent(file);
    if (cached && sha && digest(cached, sha.length) === sha) return { bytes: cached, bundle: [] };
    const bytes = await (source === PUBLIC_COLLECTION
      ? this.readPublic(path)
      : download(new URL(path, source).href, this.settings));
    writeDurably(file, bytes);
    return { bytes, bundle: [] };
  }

  private cached(source: string): Cached | undefined {
    try {
      const cached: Cached = JSON.parse(readIfPresent(this.fileFor(source))?.toString() ?? "");
      return Array.isArray(cached.entries) ? cached : undefined;
    } catch {
      return undefined;
    }
  }

  private fileFor(key: string): string {
    return join(this.home, "cache", "collection", digest(key));
  }
}
