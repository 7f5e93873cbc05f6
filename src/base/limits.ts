const MIB = 1024 * 1024;

/** Each limit holds for reading and writing alike, so what was saved always loads. */
export const LIMITS = {
  elementBytes: 2 * MIB,
  memoryBytes: 8 * MIB,
  bundledFileBytes: 16 * MIB,
  bundledFiles: 2000,
  bundleBytes: 64 * MIB,
  nameLength: 200,
  nesting: 32,
  yamlAliases: 100,
  expandedValues: 500_000,
  policyRules: 500,
  patternLength: 500,
  batchLength: 50,
  pageSize: 100,
  queryLength: 1000,
  folderDepth: 6,
  includeDepth: 10,
  broughtElements: 500,
  renderedBytes: 4 * MIB,
  renderMs: 750,
  patternMs: 250,
  judgingMs: 750,
  entryLength: 100_000,
  stepLength: 20_000,
  runSteps: 1000,
} as const;

/** What one user can have a server keep, in all their workspaces together. */
export const USER_LIMITS = {
  /** Calls and batch steps under an idempotency key, in a day. */
  keyedSteps: 20_000,
  keyedResultBytes: MIB / 4,
  keyedBytes: 8 * MIB,
  /** Applies to active elements and to approvals separately. */
  rowBytes: 8 * MIB,
  runs: 2000,
  runBytes: 32 * MIB,
  replayBytes: 8 * MIB,
  consoleSessions: 50,
} as const;

export function inMebibytes(bytes: number): string {
  return `${Number((bytes / MIB).toFixed(2))} MiB`;
}
