import { afterEach, vi } from "vitest";

// Files share a worker, and one that reads the home folder as it loads must not see the last test's.
afterEach(() => {
  vi.unstubAllEnvs();
});
