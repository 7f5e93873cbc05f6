import { readdirSync, rmSync, statSync } from "node:fs";
import { extname, join } from "node:path";
import { ELEMENT_TYPES, plural } from "../elements/element.ts";
import { DAY_MS } from "../elements/format/dates.ts";
import { digest, namesIn, readIfPresent, statIfPresent, writeDurably } from "../storage/files.ts";
import { OWN_FOLDER } from "./folders.ts";

export interface Backup {
  id: string;
  /** Where the element lived. */
  path: string;
  /** Where this version is kept. */
  file: string;
  savedAt: string;
  /** What displaced this version: `edit`, `delete`, `sync` and so on. */
  reason: string;
}

const OURS = /^(\d{4}-\d\d-\d\dT[\d-]{8}\.\d{3}Z)\.([a-z_]+)(\.[^.]*)?$/;
const DOLLHOUSES = /^(.+)\.backup-(\d{4}-\d\d-\d\dT[\d-]{8}[.-]\d{3}Z).*?(\.\w+)$/;
const DAILY_DAYS = 30;

/** Earlier versions, as plain files under `.troupe/history/<the file's path>/`. */
export class History {
  private readonly folder: string;

  constructor(
    private readonly root: string,
    private readonly keep: () => number,
  ) {
    this.folder = join(root, OWN_FOLDER, "history");
  }

  /** Files that go together share one time, which is how a skill folder comes back whole. */
  save(versions: { path: string; bytes: Buffer; mode: number | undefined }[], reason: string): Backup[] {
    const latest = versions.map(({ path }) => Date.parse(this.of(path)[0]?.savedAt ?? "") || 0);
    const savedAt = new Date(Math.max(Date.now(), ...latest.map((time) => time + 1))).toISOString();
    return versions.map(({ path, bytes, mode }) => {
      const file = join(this.folder, path, `${savedAt.replaceAll(":", "-")}.${reason}${extname(path)}`);
      writeDurably(file, bytes, mode);
      return backup(path, file, savedAt, reason);
    });
  }

  /** Keeps the newest versions, and the first of each recent day so that a burst of edits cannot flush the past. */
  prune(path: string): void {
    const versions = this.of(path);
    for (const [at, { file, savedAt }] of versions.entries()) {
      const firstOfDay = versions[at + 1]?.savedAt.slice(0, 10) !== savedAt.slice(0, 10);
      const recent = Date.now() - Date.parse(savedAt) < DAILY_DAYS * DAY_MS;
      if (at >= this.keep() && !(firstOfDay && recent)) rmSync(file, { force: true });
    }
  }

  /** Every kept version of every file, newest first, with those that Dollhouse made. */
  all(): Backup[] {
    const ours = statIfPresent(this.folder) ? readdirSync(this.folder, { recursive: true, encoding: "utf8" }) : [];
    const backups = ours.flatMap((inner) => {
      const segments = inner.split(/[/\\]/);
      const name = segments.pop() ?? "";
      return this.parse(segments.join("/"), name);
    });
    return newestFirst([...backups, ...this.fromDollhouse()]);
  }

  read({ file }: Backup): { bytes: Buffer; mode: number } | undefined {
    const bytes = readIfPresent(file);
    return bytes && { bytes, mode: statSync(file).mode & 0o777 };
  }

  of(path: string): Backup[] {
    return newestFirst(namesIn(join(this.folder, path)).flatMap((name) => this.parse(path, name)));
  }

  private parse(path: string, name: string): Backup[] {
    const [, time, reason] = OURS.exec(name) ?? [];
    return time && reason ? [backup(path, join(this.folder, path, name), isoTime(time), reason)] : [];
  }

  private fromDollhouse(): Backup[] {
    return ELEMENT_TYPES.map(plural).flatMap((type) => {
      const folder = join(this.root, ".backups", type);
      return namesIn(folder).flatMap((day) =>
        namesIn(join(folder, day)).flatMap((name) => {
          const [, stem, time, extension] = DOLLHOUSES.exec(name) ?? [];
          return time
            ? [backup(`${type}/${stem}${extension}`, join(folder, day, name), isoTime(time), "dollhouse")]
            : [];
        }),
      );
    });
  }
}

function backup(path: string, file: string, savedAt: string, reason: string): Backup {
  return { id: digest(`${path}\n${savedAt}`, 10), path, file, savedAt, reason };
}

function isoTime(inFileName: string): string {
  return inFileName.replace(/T(\d\d)-(\d\d)-(\d\d)[.-]/, "T$1:$2:$3.");
}

function newestFirst(backups: Backup[]): Backup[] {
  return backups.sort((a, b) => b.savedAt.localeCompare(a.savedAt));
}
