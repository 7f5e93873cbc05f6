import { renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { indexStamp } from "../../src/portfolio/index-stamp.ts";
import { settledStamp } from "../../src/storage/files.ts";
import { inProcess } from "../support/in-process.ts";
import { md, world, writeFiles } from "../support/world.ts";

test("the least change to a path, time, size or inode gives another stamp", () => {
  const stats = { mtimeMs: 1_797_726_585_434.25, ctimeMs: 1_797_726_585_434.25, size: 4096, ino: 2 ** 40 };
  const steps = { mtimeMs: [0.001, 1000, 2 ** 20], ctimeMs: [0.001, 1000, 2 ** 20], size: [1], ino: [1, 2 ** 32] };
  const stamps = [];
  for (let n = 1; n < 1000; n++) {
    stamps.push(indexStamp(`skills/${n}.md`, stats), indexStamp(`skills/${String.fromCharCode(0x4e00 + n)}.md`, stats));
    for (const [key, sizes] of Object.entries(steps))
      for (const step of sizes) stamps.push(indexStamp("skills/a.md", { ...stats, [key]: stats[key] + n * step }));
  }
  expect(new Set(stamps).size).toBe(stamps.length);
  expect(stamps.every(Number.isSafeInteger)).toBe(true);
});

test("a start finds what changed since the last, and reads nothing else", async () => {
  const skill = (name, body = "tide") => md(`name: ${name}`, body);
  const user = world({
    ...Object.fromEntries(["same", "edited", "gone"].map((name) => [`skills/${name}.md`, skill(name)])),
    "skills/old/SKILL.md": skill("moved"),
  });
  const search = async (ai) => (await ai.ok("search_elements", { query: "tide" })).items.map(({ path }) => path).sort();
  const first = await user.connect();
  expect(await search(first)).toHaveLength(4);
  await first.close();
  const at = (path) => join(user.portfolio, "skills", path);
  const { atime, mtime } = statSync(at("edited.md"));
  writeFiles(user.portfolio, { "skills/edited.md": skill("edited", "reef"), "skills/new.md": skill("new") });
  utimesSync(at("edited.md"), atime, mtime);
  rmSync(at("gone.md"));
  renameSync(at("old"), at("renamed"));
  const second = await user.connect();
  expect(await search(second)).toEqual(["skills/new.md", "skills/renamed/SKILL.md", "skills/same.md"]);
  expect(JSON.stringify(await second.ok("get_cache_budget_report"))).toContain('"filesIndexed":3');
});

test.each(["this process", "another"])(
  "a name that was looked up is forgotten when %s indexes a change",
  async (who) => {
    const user = world({ "skills/a.md": md("name: before") });
    const [own, other] = [await inProcess(user), await inProcess(user)].map(({ troupe }) => troupe.services.portfolio);
    const names = () => ["before", "after"].filter((name) => own.catalog.match(name).length);
    // A periodic scan would find the change by itself.
    const stopped = vi.spyOn(process, "uptime").mockReturnValue(process.uptime());
    onTestFinished(() => stopped.mockRestore());
    names();
    await vi.waitFor(() => expect(settledStamp(statSync(own.indexer.database.path))).not.toBe(""));
    expect(names()).toEqual(["before"]);
    writeFiles(user.portfolio, { "skills/a.md": md("name: after") });
    const { indexer, catalog } = who === "another" ? other : own;
    indexer.invalidate("skills/a.md");
    if (who === "another") catalog.counts();
    expect(names()).toEqual(["after"]);
  },
);
