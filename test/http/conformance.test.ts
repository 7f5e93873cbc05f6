import { join } from "node:path";
import { expect, test } from "vitest";
import { httpServer } from "../support/http.ts";
import { ROOT, run, world } from "../support/world.ts";

test("the official conformance suite passes, but for the scenarios that the baseline explains", async () => {
  const user = world();
  const { url } = await httpServer(user);
  const suite = join(ROOT, "node_modules/@modelcontextprotocol/conformance/dist/index.js");
  const baseline = join(import.meta.dirname, "conformance-baseline.yaml");
  const { status, stdout } = await run(
    process.execPath,
    [suite, "server", "--url", `${url}/mcp`, "--expected-failures", baseline],
    { cwd: user.project },
  );
  expect(status, stdout.slice(stdout.indexOf("SUMMARY"))).toBe(0);
  expect(stdout).toContain("✓ dns-rebinding-protection");
});
