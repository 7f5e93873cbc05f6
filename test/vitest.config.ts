import { defineConfig } from "vitest/config";

/** Files that call vi.mock need modules of their own. The others share a worker, which then loads the source once. */
const MOCKING = ["test/durability/outside-saves.test.ts"];
/** These take most of the time, so they have a command of their own: a browser, several servers, crashes, builds. */
const SYSTEM = [
  "test/http/console/*browser.test.ts",
  "test/http/console/home.test.ts",
  "test/http/{replicas,bounds,conformance,transports}.test.ts",
  "test/durability/{kill,endurance,disks,state-log,limits,writers}.test.ts",
  "test/features/sync/{sync,three-machines}.test.ts",
  "test/features/setup/plugin.test.ts",
  "test/features/project/{kill,install,editing}.test.ts",
  "test/features/sandbox/run.test.ts",
  "test/hook/installed.test.ts",
  "test/mcp/progress.test.ts",
  "test/docs/docs.test.ts",
];
/** What `npm run test:install` runs on a newer Node, once with each SQLite. */
const ON_SQLITE = [
  "test/storage/{sqlite,state-store}.test.ts",
  "test/durability/{disks,state-log}.test.ts",
  "test/portfolio/lock.test.ts",
  "test/features/search/*.test.ts",
  "test/features/memories/recall.test.ts",
];
const common = { testTimeout: 60_000, hookTimeout: 60_000, maxWorkers: 3, setupFiles: "test/support/each-file.ts" };

export default defineConfig({
  test: {
    globalSetup: "test/support/global-setup.ts",
    projects: [
      {
        test: {
          ...common,
          name: "shared",
          include: ["test/**/*.test.ts"],
          exclude: [...MOCKING, ...SYSTEM],
          isolate: false,
        },
      },
      { test: { ...common, name: "system", include: SYSTEM, isolate: false } },
      { test: { ...common, name: "isolated", include: MOCKING } },
      ...(process.env.TROUPE_TEST_SQLITE
        ? Object.entries({ libsql: [], "node:sqlite": ["--no-addons"] }).map(([name, execArgv]) => ({
            test: { ...common, name, execArgv, include: ON_SQLITE, isolate: false },
          }))
        : []),
    ],
  },
});
