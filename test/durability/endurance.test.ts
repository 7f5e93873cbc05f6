import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { mixedCalls } from "../support/mixed-calls.ts";
import { LONG_ENOUGH, rounds } from "../support/random.ts";
import { RELAXED, world } from "../support/world.ts";

// `npm run bench -- endurance` shows the memory over 20,000 of them.
test.runIf(process.platform === "linux")(
  "mixed calls leave no file open, and fit a small heap",
  LONG_ENOUGH,
  async () => {
    const ai = await world(undefined, RELAXED).connect({ nodeFlags: ["--max-old-space-size=96"] });
    const calls = mixedCalls();
    const make = async (count) => {
      for (let n = 0; n < count; n++) {
        const [operation, params, succeeds] = calls.next().value;
        await (succeeds ? ai.ok(operation, params) : ai.refused("NOT_FOUND", operation, params));
      }
      return readdirSync(`/proc/${ai.pid}/fd`).length;
    };
    const warm = await make(200);
    // Logs are flushed on a timer, which holds a journal open for a moment.
    expect(await make(rounds(500))).toBeLessThanOrEqual(warm + 2);
  },
);
