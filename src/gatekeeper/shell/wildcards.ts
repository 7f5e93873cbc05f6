// Wildcards and braces in a path, expanded against the disk as a shell would.

import { join, parse, sep } from "node:path";
import { globMatches } from "../../base/glob.ts";
import { expandPath } from "../../settings/places.ts";
import { namesIn } from "../../storage/peek.ts";

const MAX_MATCHES = 500;
const MAX_ALTERNATIVES = 32;

/** `.env` and `.envrc` for `.env{,rc}`. */
export function withoutBraces(pattern: string): string[] {
  const found = [pattern];
  for (let at = 0; at < found.length && found.length < MAX_ALTERNATIVES; ) {
    const text = found[at] ?? "";
    const braces = /\{([^{},]*,[^{}]*)\}/.exec(text);
    if (braces) found.splice(at, 1, ...(braces[1] ?? "").split(",").map((one) => text.replace(braces[0], () => one)));
    else at++;
  }
  return found;
}

/** Whether one segment of a pattern fits a name. A character class counts as any one character. */
export function segmentMatches(glob: string, name: string, hidden = false): boolean {
  if (!hidden && name.startsWith(".") && !glob.startsWith(".")) return false;
  return globMatches(glob.replace(/\[[^\]]{1,40}\]/g, "?"), name);
}

/** With `hidden`, a wildcard matches a leading dot too, as in a search's include pattern. */
export function matchesOnDisk(pattern: string, folder: string, hidden = false): string[] {
  const path = expandPath(pattern, folder);
  const { root } = parse(path);
  let found = [root];
  for (const glob of path.slice(root.length).split(sep)) {
    const names = (parent: string): string[] =>
      /[*?[]/.test(glob)
        ? namesIn(parent).filter((name) => name === glob || segmentMatches(glob, name, hidden))
        : [glob];
    found = found.flatMap((parent) => names(parent).map((name) => join(parent, name))).slice(0, MAX_MATCHES);
  }
  return found;
}
