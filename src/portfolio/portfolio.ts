import { rmSync } from "node:fs";
import { basename, join } from "node:path";
import { Failure, located } from "../base/failure.ts";
import { fileStem } from "../base/names.ts";
import { type Element, type ElementType, plural } from "../elements/element.ts";
import { digest, namesIn } from "../storage/files.ts";
import { Catalog, type Located } from "./catalog.ts";
import { Folders } from "./folders.ts";
import { History } from "./history.ts";
import { Indexer, type TextIndex } from "./indexer.ts";
import { ElementReader, type Loaded } from "./reader.ts";
import { type FileChange, Writer } from "./writer.ts";

/** An element together with the file it was read from. */
export interface Stored {
  path: string;
  file: string;
  bytes: Buffer;
  element: Element;
}

export interface PortfolioOptions {
  root: string;
  /** A team's portfolio, to be read along with it. */
  shared?: string | undefined;
  onWritten?(path: string): void;
  cacheFolder: string;
  text: TextIndex;
  cacheBytes: () => number;
  keepVersions: () => number;
}

/** Raise it when the index's tables, or what is put in them, change. */
const INDEX_VERSION = 4;

/** One folder of elements: how it is read, indexed, written and versioned. */
export class Portfolio {
  readonly folders: Folders;
  readonly reader: ElementReader;
  readonly indexer: Indexer;
  readonly catalog: Catalog;
  readonly history: History;
  readonly writer: Writer;

  private readonly others = new Map<string, Portfolio>();

  constructor(private readonly options: PortfolioOptions) {
    const { root, shared, onWritten, cacheFolder, text, cacheBytes, keepVersions } = options;
    // Named on first use, since the hook seldom needs the index and a digest loads crypto.
    const indexFile = (): string => join(cacheFolder, `index-${INDEX_VERSION}-${digest(root + (shared ?? ""))}.db`);
    this.folders = new Folders(root, shared);
    this.reader = new ElementReader(cacheBytes);
    this.indexer = new Indexer(this.folders, this.reader, text, indexFile);
    this.catalog = new Catalog(this.indexer);
    this.history = new History(root, keepVersions);
    this.writer = new Writer(this.folders, this.history, (change) => {
      this.noteWritten(change);
      onWritten?.(change.path);
    });
  }

  /** The portfolio in another folder, with the same settings. It closes with this one. */
  at(root: string): Portfolio {
    const other = this.others.get(root) ?? new Portfolio({ ...this.options, root, shared: undefined, onWritten() {} });
    this.others.set(root, other);
    return other;
  }

  load({ type, path }: Pick<Located, "type" | "path">, keep = true): Loaded | undefined {
    return this.reader.load(type, this.folders.file(path), keep);
  }

  /** The element at a path, or a failure that says what is wrong with its file. */
  open(place: Pick<Located, "type" | "path">): Stored {
    const { path } = place;
    const loaded = this.load(place);
    if (!loaded)
      throw new Failure("NOT_FOUND", `${path} is gone.`, "list_backups shows versions that can be restored.");
    if (loaded.problem) {
      const hint = "Fix the file in an editor, or go back with list_backups and restore_element.";
      throw new Failure("INVALID_ELEMENT", `${located(path, loaded.problem)}.`, hint, {
        path,
        line: loaded.problem.line,
      });
    }
    return { path, file: this.folders.file(path), bytes: loaded.bytes, element: loaded.element };
  }

  /** Those that can be read. One may have broken since it was indexed, and `catalog.problems` will name it. */
  openAll(places: Pick<Located, "type" | "path">[]): Stored[] {
    return places.flatMap(({ type, path }) => {
      const { element, bytes } = this.load({ type, path }) ?? {};
      return element && bytes ? [{ path, file: this.folders.file(path), bytes, element }] : [];
    });
  }

  /** A free path for a new element. It differs from its neighbours by more than case, as some disks require. */
  newPath(
    type: ElementType,
    name: string,
    suffix = type === "memory" ? ".yaml" : ".md",
    taken: string[] = [],
    folder = type === "memory" ? `memories/${localDate()}` : plural(type),
  ): string {
    const neighbours = new Set(namesIn(this.folders.file(folder)).map((entry) => entry.normalize("NFC").toLowerCase()));
    for (let number = 1; ; number++) {
      const candidate = `${fileStem(name)}${number > 1 ? `-${number}` : ""}${suffix}`;
      const path = `${folder}/${candidate}`;
      if (!neighbours.has(candidate.split("/")[0]?.toLowerCase() ?? "") && !taken.includes(path)) return path;
    }
  }

  /** Deletes the index, and those that other versions made of this folder, so that no removed text lingers in one. */
  rebuildIndex(): void {
    const { cacheFolder } = this.options;
    const { database } = this.indexer;
    const ending = basename(database.path).replace(/^index-\d+/, "");
    database.close();
    for (const name of namesIn(cacheFolder))
      if (name.startsWith("index-") && name.includes(ending)) rmSync(join(cacheFolder, name), { force: true });
    this.indexer.startWatching();
  }

  close(): void {
    for (const other of this.others.values()) other.close();
    this.indexer.close();
    this.reader.clear();
    this.writer.close();
  }

  private noteWritten({ path, after, appended }: FileChange): void {
    if (after && appended)
      this.reader.remember(this.folders.file(path), { element: appended, bytes: after, stamp: "" });
    this.indexer.invalidate(path);
  }
}

function localDate(): string {
  const now = new Date();
  return new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}
