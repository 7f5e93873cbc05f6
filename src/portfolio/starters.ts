import { readFileSync } from "node:fs";
import { join } from "node:path";
import { makeFolder, statIfPresent } from "../storage/files.ts";
import { OWN_FOLDER } from "./folders.ts";
import type { Portfolio } from "./portfolio.ts";
import { scanPortfolio } from "./scan.ts";

const SEEDING_MS = 2000;

export function startersFolder(installation: string): string {
  return join(installation, "portfolio-starters");
}

export function readStarters(folder: string): { path: string; after: Buffer; starter: true }[] {
  return scanPortfolio(folder).paths.map((path) => ({ path, after: readFileSync(join(folder, path)), starter: true }));
}

/** Copies the starters into a portfolio that is missing or has never held anything. */
export async function seedPortfolio({ folders, writer }: Portfolio, from: string): Promise<void> {
  // Another process may be copying them in right now, and its first folders make the portfolio look used.
  if (!folders.isUntouched() && !isBrandNew(folders.root)) return;
  makeFolder(folders.root);
  const release = await writer.acquire();
  try {
    if (folders.isUntouched()) writer.commit(readStarters(from), "starters");
  } finally {
    release();
  }
}

function isBrandNew(root: string): boolean {
  return Date.now() - (statIfPresent(join(root, OWN_FOLDER, "lock"))?.mtimeMs ?? 0) < SEEDING_MS;
}
