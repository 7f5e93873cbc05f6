import { closeSync, openSync, readSync } from "node:fs";

/** The ending of a file that holds the other side's version after a conflict in Troupe's own sync. */
export const CONFLICT_COPY = /\.conflict-[0-9a-f]{8}$/;

/** What other tools add to the name of a conflict's losing side. */
const MARKS = [
  // Syncthing, Resilio, older ownCloud
  /\.sync-conflict-[\w-]+|\.Conflict\d*(?=\.|$)|[_-]conflict-\d{8}-\d+/,
  // Dropbox, Nextcloud, Seafile and others, in their users' languages
  / ?[([](conflicted( copy)?|(case|selective sync) conflict)[)\]]/i,
  / ?[([](?=[^)\]]*\d)[^()[\]]*(conflict|conflit|konflikt|конфликт|競合|冲突|衝突|충돌)([^()[\]]|\(\d+\))*[)\]]/i,
  // Synology
  /_[^_]+_[A-Z][a-z]{2}-\d\d-\d+-\d{4}_[A-Za-z]*Conflict(_\d+)?/,
  // git mergetool
  /_(BACKUP|BASE|LOCAL|REMOTE)_\d+(?=\.)/,
];
/** iCloud, Google Drive and file managers add a number or a word, as a person might. */
const NUMBERED = /( \d+| ?\(\d+\)| (- )?copy( \d+| \(\d+\))?)$/i;
/** OneDrive adds the computer's name. */
const COMPUTER = /\p{Lu}|desktop|laptop|macbook|imac|\bpc\b/u;
const HEAD_BYTES = 4096;

/** The name without the mark that a sync tool gave it, if it has one. */
export function unmarked(name: string): string | undefined {
  const mark = MARKS.find((one) => one.test(name));
  return mark && name.replace(mark, "");
}

/** The names of which this one could be a copy, though nothing marks it as one. */
export function plainerNames(name: string): string[] {
  const [, stem = "", ending = ""] = /^(.*?)((?:\.agent)?\.(?:md|markdown|ya?ml))?$/is.exec(name) ?? [];
  const hyphens = [...stem.matchAll(/-/g)].filter(({ index }) => COMPUTER.test(stem.slice(index)));
  const stems = [stem.replace(NUMBERED, ""), ...hyphens.map(({ index }) => stem.slice(0, index))];
  return stems.filter((one) => one && one !== stem).map((one) => one + ending);
}

/** A quick test that spares most paths a closer look. */
export function mayBeCopy(path: string): boolean {
  return /[ ([]|conflict|-.*(desktop|laptop|mac|pc)|[-_.][^/]*\p{Lu}/u.test(path);
}

/** The element among `paths` of which this one is a copy. One without a mark must also give the same name. */
export function originalOf(path: string, paths: Set<string>, fileOf: (path: string) => string): string | undefined {
  const segments = path.split("/");
  for (const [at, segment] of segments.entries()) {
    const marked = segments.with(at, unmarked(segment) ?? "").join("/");
    if (paths.has(marked)) return marked;
    for (const other of plainerNames(segment).map((name) => segments.with(at, name).join("/"))) {
      const name = paths.has(other) && nameLine(fileOf(path));
      if (name && name === nameLine(fileOf(other))) return other;
    }
  }
  return undefined;
}

/** Every scan asks this, so the file is not parsed. */
function nameLine(file: string): string | undefined {
  const head = Buffer.alloc(HEAD_BYTES);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, "r");
    const text = head.toString("latin1", 0, readSync(descriptor, head)).replaceAll("\0", "");
    return (/^name:(.*)/im.exec(text) ?? /^[ \t]+name:(.*)/im.exec(text))?.[1]?.replace(/["']/g, "").trim();
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
