import { expect, test } from "vitest";
import { FILES, OVERSIZED } from "../support/oversized.ts";
import { RELAXED, snapshot, world } from "../support/world.ts";

// `npm run bench -- limits` times the same calls.
test("input past each limit is refused under a 256 MB heap, and changes nothing", async () => {
  const user = world(FILES, RELAXED);
  const ai = await user.connect({ nodeFlags: ["--max-old-space-size=256"] });
  await ai.ok("execute_agent", { element_name: "runner" });
  const refusal = {
    code: expect.stringMatching(/^(TOO_LARGE|INVALID_INPUT|INVALID_ELEMENT)$/),
    error: expect.stringMatching(/limit|(more|longer|deeper) than|over |at most|too |full at|1 to 500/i),
  };
  for (const [what, call] of Object.entries(OVERSIZED))
    expect.soft(await ai.call.either(...call), what).toMatchObject(refusal);
  expect(
    await ai.tool.fails("TOO_LARGE", "mcp_aql_read", { operations: Array(51).fill({ operation: "list_elements" }) }),
  ).toMatchObject(refusal);
  expect(Object.keys(snapshot(user.portfolio, (path) => !path.startsWith(".troupe")))).toEqual(
    Object.keys(FILES).sort(),
  );
  for (const [path, text] of Object.entries(FILES)) expect(user.read(path) === text, path).toBe(true);
});
