import type { Stats } from "node:fs";
import { caseless, slug } from "../base/names.ts";
import type { ElementType } from "../elements/element.ts";
import { type Reading, stemOf } from "../elements/read.ts";
import { nameOf } from "./catalog.ts";
import { indexStamp } from "./index-stamp.ts";
import { summarise } from "./summary.ts";
import { type IndexedText, textOf } from "./text-index.ts";

/** Indexing text costs far more than indexing names, so it waits until a search needs it. */
export type Depth = "names" | "text";

/** What the index keeps of one file. It is plain data, so another thread can prepare it. */
export interface IndexRecord {
  stamp: number;
  columns: [name: string, nameKey: string, slug: string, stem: string, problem: string | null, summary: string | null];
  text: IndexedText | undefined;
}

export interface IndexedFile {
  type: ElementType;
  path: string;
  file: string;
}

export function recordOf(path: string, reading: Reading, stats: Stats, depth: Depth): IndexRecord {
  const { element } = reading;
  const name = nameOf(path, element);
  const problem = reading.problem ?? element?.policyFault;
  return {
    stamp: indexStamp(path, stats),
    columns: [
      name.replaceAll("\0", ""),
      caseless(name),
      slug(name),
      caseless(stemOf(path)),
      problem ? JSON.stringify(problem) : null,
      element ? JSON.stringify(summarise(path, element, stats.mtime)) : null,
    ],
    text: element && depth === "text" ? textOf(element) : undefined,
  };
}
