import { readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { search } from "../../src/features/search/rank.ts";
import { recordOf } from "../../src/portfolio/index-record.ts";
import { indexStamp } from "../../src/portfolio/index-stamp.ts";
import { ReadAhead } from "../../src/portfolio/read-ahead.ts";
import { settledStamp } from "../../src/storage/files.ts";
import { Sqlite } from "../../src/storage/sqlite.ts";
import { httpServer } from "../support/http.ts";
import { inProcess } from "../support/in-process.ts";
import { md, ROOT, world } from "../support/world.ts";

const COUNT = 1200;
const PATIENTLY = { timeout: 40_000, interval: 20 };

/** "tide" is in few heads and many bodies. "reef" is in many of both, and "coral" in a few bodies. */
const FILES = Object.fromEntries(
  Array.from({ length: COUNT }, (_, n) => {
    const head = [n % 13 === 0 && "tide", n % 5 < 3 && "reef", "pad ".repeat(n % 7)].filter(Boolean).join(" ");
    const body = [
      n % 9 < 4 && "tide ".repeat(1 + (n % 11)),
      n % 7 < 3 && "reef ".repeat(n % 5 < 3 ? 1 : 4),
      n % 200 === 1 && "coral coral",
    ];
    const text = md(`name: e${n}\ndescription: about ${head}`, `only${n}x ${body.filter(Boolean).join(" ")}`);
    return [`${n % 2 ? "skills" : "personas"}/e${n}.md`, text];
  }),
);

async function open() {
  const { troupe, call } = await inProcess(world(FILES));
  const found = async (query) => (await call("search_elements", { query })).data.items.map((one) => one.element_name);
  return { troupe, portfolio: troupe.services.portfolio, found };
}

test("a server indexes a large portfolio before it is asked anything", async () => {
  const { troupe, portfolio, found } = await open();
  troupe.warmUp();
  await vi.waitFor(() => expect(portfolio.indexer.writer.indexed).toBe(COUNT), PATIENTLY);
  expect(await found("only1199x")).toEqual(["e1199"]);
  expect(portfolio.indexer.writer.indexed).toBe(COUNT);
});

test("so does a server over HTTP", async () => {
  const user = world(FILES);
  await httpServer(user);
  const cache = join(user.home, ".troupe/cache");
  const indexed = () => {
    const database = new Sqlite(
      join(
        cache,
        readdirSync(cache).find((name) => /^index.*db$/.test(name)),
      ),
    );
    onTestFinished(() => database.close());
    return database.value("SELECT count(*) FROM files WHERE NOT text_stale");
  };
  await vi.waitFor(() => expect(indexed()).toBe(COUNT), { ...PATIENTLY, interval: 200 });
});

test.each(["changed", "deleted"])("a search is whole and fresh when the index is %s half built", async (event) => {
  const { portfolio, found } = await open();
  const { indexer, folders } = portfolio;
  const warming = indexer.warmUp();
  while (indexer.writer.indexed === 0) await new Promise((resolve) => setImmediate(resolve));
  expect(indexer.writer.indexed).toBeLessThan(COUNT);
  if (event === "deleted") rmSync(indexer.database.path);
  // One that is indexed already, and one that is still to come.
  for (const [path, name] of [
    ["personas/e0.md", "first"],
    ["skills/e999.md", "last"],
  ]) {
    writeFileSync(folders.file(path), md(`name: ${name}`, "rewritten"));
    indexer.invalidate(path);
  }
  expect((await found("rewritten")).sort()).toEqual(["first", "last"]);
  expect(portfolio.catalog.counts()).toEqual({ persona: COUNT / 2, skill: COUNT / 2 });
  await warming;
});

test("a call for names gets them all while the text is half indexed, and a later search lacks nothing", async () => {
  const { portfolio, found } = await open();
  const { indexer, folders, catalog } = portfolio;
  const stale = () => indexer.database.use((database) => database.value("SELECT count(*) FROM files WHERE text_stale"));
  catalog.counts();
  const warming = indexer.warmUp();
  while (stale() === COUNT) await new Promise((resolve) => setImmediate(resolve));
  // Its report would make the search look again in any case.
  indexer.watcher.close();
  writeFileSync(folders.file("personas/e0.md"), md("name: first", "rewritten"));
  indexer.invalidate("personas/e0.md");
  expect(catalog.match("first")).toHaveLength(1);
  expect(stale()).toBeGreaterThan(1);
  await warming;
  expect(await found("rewritten")).toEqual(["first"]);
  expect(stale()).toBe(0);
});

test("and also when the warm-up has not yet met every file", async () => {
  const { portfolio, found } = await open();
  const { indexer, catalog } = portfolio;
  const warming = indexer.warmUp();
  // A periodic scan would find the rest by itself.
  const stopped = vi.spyOn(process, "uptime").mockReturnValue(0);
  onTestFinished(() => stopped.mockRestore());
  expect(catalog.counts()).toEqual({ persona: COUNT / 2, skill: COUNT / 2 });
  await warming;
  expect(await found("only1199x")).toEqual(["e1199"]);
});

test.runIf(availableParallelism() > 1)("the second thread's records are this one's, for unchanged files", async () => {
  const { portfolio } = await open();
  const files = Object.keys(FILES).map((path) => {
    return { type: portfolio.folders.typeOf(path), path, file: portfolio.folders.file(path) };
  });
  await vi.waitFor(() => expect(settledStamp(statSync(files.at(-1).file))).not.toBe(""), PATIENTLY);
  const ahead = ReadAhead.start(join(ROOT, "dist/index-worker.js"), files, "text");
  onTestFinished(() => ahead.stop());
  // Looking does not move the indexer on, so the thread reads on from a little after the start.
  await vi.waitFor(() => {
    ahead.take(0, 0);
    expect(ahead.arrived.has(101)).toBe(true);
  }, PATIENTLY);
  const { path, file } = files[100];
  expect(ahead.take(100, indexStamp(path, statSync(file)))).toEqual(
    recordOf(path, portfolio.load(files[100]), statSync(file), "text"),
  );
  expect(ahead.take(101, 1)).toBeUndefined();
});

test("a search for common words ranks and counts as if every match were scored", async () => {
  const { portfolio } = await open();
  for (const text of ["tide", "reef", "tide reef", "about tide coral", "pad tide"])
    for (const more of [{}, { types: ["skill"] }, { hidden: ["personas/e0.md", "skills/e1.md"] }, { offset: 85 }]) {
      const request = { text, types: ["persona", "skill"], offset: 0, size: 20, ...more };
      expect(search(portfolio.indexer, request)).toEqual(search(portfolio.indexer, { ...request, filter: () => true }));
    }
});
