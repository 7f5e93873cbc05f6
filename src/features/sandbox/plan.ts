import { realPath } from "../../storage/files.ts";
import type { Scope } from "../../workspace/scopes.ts";
import type { Protection } from "./protection.ts";
import { sortRules, type Unenforced } from "./rules.ts";
import { Search } from "./search.ts";
import { foldersToSearch, startsFor } from "./starts.ts";

/** What `troupe run` would protect, and what it cannot. */
export interface SandboxPlan {
  rules: string[];
  protections: Protection[];
  unenforced: Unenforced[];
  /** File rules that match nothing yet. */
  unmatched: string[];
  /** The folders that were searched in full. */
  searched: string[];
  /** Folders in those that could not be listed. */
  unsearched: string[];
  /** Denied names that are symbolic links: the target is protected, but the link can be replaced. */
  symbolic_links: string[];
  /** Denied files that have a hard link outside the search. */
  hard_links: string[];
  /** Troupe's own folders, where a rule covers them. */
  left_open: string[];
}

export function planSandbox(scopes: Scope[], places: { cwd: string; own: string[]; added: string[] }): SandboxPlan {
  const { rules, unenforced } = sortRules(scopes);
  const searched = foldersToSearch(places.cwd, rules, places.added);
  const search = new Search(rules.length ? startsFor(searched, rules) : [], places.own.map(realPath));
  const protections = search.run();
  const texts = [...new Set(rules.map(({ text }) => text))];
  return {
    rules: texts,
    protections,
    unenforced,
    unmatched: texts.filter((text) => !search.matched.has(text)),
    searched,
    unsearched: [...search.unsearched],
    symbolic_links: [...search.links],
    hard_links: search.linkedElsewhere,
    left_open: [...search.spared],
  };
}
