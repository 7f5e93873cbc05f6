import { spawn } from "node:child_process";
import { once } from "node:events";
import { utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { md, RELAXED, ROOT, world } from "../support/world.ts";

test("a write waits for the lock's holder, and goes on when that is killed", async () => {
  const user = world({ "skills/s.md": md("name: s"), ".troupe/lock": "" }, RELAXED);
  // A new lock file means that the starters are being copied in, which start-up waits for.
  utimesSync(join(user.portfolio, ".troupe/lock"), 0, 0);
  const hold =
    'globalThis.lock = new (require("libsql"))(process.argv[1]); lock.exec("BEGIN IMMEDIATE"); console.log("held"); setInterval(() => {}, 1000)';
  const holder = spawn(process.execPath, ["-e", hold, join(user.portfolio, ".troupe/lock")], { cwd: ROOT });
  onTestFinished(() => void holder.kill("SIGKILL"));
  await once(holder.stdout, "data");
  const ai = await user.connect();
  const edit = ai.ok("edit_element", { element_name: "s", input: { description: "new" } });
  expect((await ai.ok("get_element", { element_name: "s" })).description).toBe("");
  holder.kill("SIGKILL");
  await edit;
  expect(user.read("skills/s.md")).toContain("new");
});
