// Where a portfolio's search indexes lie in the home's cache.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { DAY_MS } from "../elements/format/dates.ts";
import { digest, namesIn, statIfPresent } from "../storage/files.ts";
import type { PortfolioOptions } from "./portfolio.ts";

type Indexed = Pick<PortfolioOptions, "home" | "root" | "shared">;

/** Raise it when the index's tables, or what is put in them, change. */
const INDEX_VERSION = 5;
const UNUSED_MS = 30 * DAY_MS;

export function indexFile(portfolio: Indexed, suffix = ""): string {
  return join(portfolio.home, "cache", `index-${INDEX_VERSION}-${idOf(portfolio)}${suffix}.db`);
}

/** Each project has an index of its own, so that its words weigh on no other's searches. */
export function projectIndexFile(portfolio: Indexed, projects: string): string {
  const file = indexFile(portfolio, `-${digest(projects)}`);
  // Worktrees come and go, and each would leave one behind.
  for (const other of statIfPresent(file) ? [] : filesOf(portfolio))
    if (other !== indexFile(portfolio) && Date.now() - (statIfPresent(other)?.mtimeMs ?? 0) > UNUSED_MS)
      rmSync(other, { force: true });
  return file;
}

/** Its projects' too, and those that other versions of Troupe made. */
export function removeIndexes(portfolio: Indexed): void {
  for (const file of filesOf(portfolio)) rmSync(file, { force: true });
}

function filesOf(portfolio: Indexed): string[] {
  const [folder, id] = [join(portfolio.home, "cache"), idOf(portfolio)];
  return namesIn(folder).flatMap((name) => (name.startsWith("index-") && name.includes(id) ? join(folder, name) : []));
}

function idOf({ root, shared = "" }: Indexed): string {
  return digest(root + shared);
}
