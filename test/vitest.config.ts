import { defineConfig } from "vitest/config";

/** Files that call vi.mock need modules of their own. The others share a worker, which then loads the source once. */
const MOCKING = ["test/durability/outside-saves.test.ts"];
const common = { testTimeout: 60_000, hookTimeout: 60_000, maxWorkers: 3, setupFiles: "test/support/each-file.ts" };

export default defineConfig({
  test: {
    globalSetup: "test/support/global-setup.ts",
    projects: [
      { test: { ...common, name: "shared", include: ["test/**/*.test.ts"], exclude: MOCKING, isolate: false } },
      { test: { ...common, name: "isolated", include: MOCKING } },
    ],
  },
});
