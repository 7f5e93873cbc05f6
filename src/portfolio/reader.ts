import { readFileSync, type Stats } from "node:fs";
import { codeOf, messageOf } from "../base/failure.ts";
import { type ElementType, maxBytes } from "../elements/element.ts";
import { type Reading, readElement, tooLarge } from "../elements/read.ts";
import { settledStamp, stampOf, statIfPresent } from "../storage/files.ts";

export type Loaded = Reading & { bytes: Buffer; stamp: string };

/** A parsed element costs its bytes, its text and its objects. */
const BYTES_PER_FILE_BYTE = 4;
const BYTES_PER_ENTRY = 2000;

/** Reads element files, and keeps the most recently used within a memory budget. */
export class ElementReader {
  private readonly cache = new Map<string, Loaded>();
  private usedBytes = 0;
  private hits = 0;
  private misses = 0;

  constructor(private readonly budgetBytes: () => number) {}

  /** Undefined when there is no such file. Pass `keep: false` in bulk work, to leave the cache to real use. */
  load(type: ElementType, file: string, keep = true): Loaded | undefined {
    const stats = statIfPresent(file);
    const cached = this.cache.get(file);
    if (!stats?.isFile()) return undefined;
    const loaded = cached?.stamp === stampOf(stats) ? cached : read(type, file, stats, cached);
    if (loaded && (keep || cached)) {
      if (loaded.bytes === cached?.bytes) this.hits++;
      else this.misses++;
      this.remember(file, loaded);
    }
    return loaded;
  }

  /** The writer also calls this, to cache an element that it has already parsed. */
  remember(file: string, loaded: Loaded): void {
    this.forget(file);
    this.cache.set(file, loaded);
    this.usedBytes += cost(loaded);
    for (const oldest of this.cache.keys()) {
      if (this.usedBytes <= this.budgetBytes()) break;
      this.forget(oldest);
    }
  }

  clear(): void {
    this.cache.clear();
    this.usedBytes = 0;
  }

  report(): Record<string, number> {
    const { usedBytes, hits, misses } = this;
    return { budgetBytes: this.budgetBytes(), usedBytes, entries: this.cache.size, hits, misses };
  }

  private forget(file: string): void {
    const loaded = this.cache.get(file);
    if (loaded) this.usedBytes -= cost(loaded);
    this.cache.delete(file);
  }
}

function read(type: ElementType, file: string, stats: Stats, cached: Loaded | undefined): Loaded | undefined {
  const stamp = settledStamp(stats);
  const empty = Buffer.alloc(0);
  if (stats.size > maxBytes(type)) return { problem: tooLarge(type, stats.size), bytes: empty, stamp };
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    return {
      problem: { line: 1, message: `The file cannot be read (${codeOf(error) || messageOf(error)})` },
      bytes: empty,
      stamp: "",
    };
  }
  return cached?.bytes.length && cached.bytes.equals(bytes)
    ? { ...cached, stamp }
    : { ...readElement(type, file, bytes), bytes, stamp };
}

function cost({ bytes }: Loaded): number {
  return bytes.length * BYTES_PER_FILE_BYTE + BYTES_PER_ENTRY;
}
