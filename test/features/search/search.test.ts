import { readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { load } from "js-yaml";
import { describe, expect, test } from "vitest";
import { rankListings } from "../../../src/features/collection/rank.ts";
import { inProcess } from "../../support/in-process.ts";
import { accept, md, withPolicy, world } from "../../support/world.ts";

const FILES = {
  "skills/k8s.md": md(
    "name: Cluster Care\ndescription: Operates Kubernetes clusters\ntags: [ops]\ntriggers: [deploy]",
    "Drain a node before upgrading it. Check disruption budgets.",
  ),
  "skills/k8s-2.md": md(
    "name: Node Upgrades\ndescription: Upgrading nodes",
    "Drain a node before upgrading it. Check disruption budgets and Kubernetes quotas.",
  ),
  "skills/cpp.md": md("name: systems\ndescription: Modern C++ and templates"),
  "skills/c.md": md("name: embedded\ndescription: Plain C for firmware"),
  "personas/zh.md": md("name: 潮汐专家\ndescription: 解释潮汐和海流"),
  "personas/ja.md": md("name: reviewer\ndescription: コードレビューを行います", "Crème brûlée"),
  "memories/m.yaml":
    "name: notes\nentries:\n  - The berth closes at six\n  - {content: gatecode, privacyLevel: sensitive}",
  "memories/quiet.yaml": "name: quiet\nsearchable: false\nentries: [whisper]",
  "ensembles/crew.md": md("name: crew\nelements: [cluster-care, lost]"),
  "agents/pilot.md": md("name: pilot\nactivates: {ensembles: [crew]}"),
};
const names = ({ items }) => items.map(({ element_name }) => element_name);

test.each([
  ["quota", `${"İİİİ ".repeat(40)}the QUOTAS are here`, "QUOTAS are here"],
  ["ad", `${"we add a salad ".repeat(20)}for the ad of today`, "ad of today"],
  ["c++", `${"filler ".repeat(40)}in C++ only`, "in C++ only"],
  ["harbour berth", `the berth comes first ${"filler ".repeat(40)}harbour`, "the berth comes"],
  ["policies", `${"filler ".repeat(40)}one policyName`, "policyName"],
])("the snippet for %s shows the first whole match", async (query, body, shown) => {
  const { call } = await inProcess(world({ "skills/one.md": md("name: one", `${body} ${"end ".repeat(60)}${query}`) }));
  expect((await call("search_elements", { query })).data.items[0].snippet).toContain(shown);
});

describe("search", () => {
  test.each([
    ["operating a cluster", "Cluster Care"],
    ["kuber", "Cluster Care"],
    ["kuberntes", "Cluster Care"],
    ["frimware", "embedded"],
    ["Node Upgrades", "Node Upgrades"],
    ["C++", "systems"],
    ["海流", "潮汐专家"],
    ["流", "潮汐专家"],
    ["レビュー", "reviewer"],
    ["creme brulee", "reviewer"],
    ["berth", "notes"],
    ["gatecode", undefined],
    ["whisper", undefined],
  ])("%j finds %j", async (query, expected) => {
    const { call } = await inProcess(world(FILES));
    expect(names((await call("search_elements", { query })).data)[0]).toBe(expected);
  });

  test("any query text is safe", async () => {
    const { call } = await inProcess(world(FILES));
    for (const query of [
      '"',
      "*",
      "AND",
      "a OR (b",
      "NEAR(a b)",
      "name:x",
      "'; DROP TABLE files; --",
      "-^",
      "\0",
      "\ud800",
      "[a-",
      "é".repeat(1000),
    ]) {
      expect(await call("search_elements", { query }), query).toMatchObject({ success: true });
    }
  });

  test("filters, pages and says why, under every name", async () => {
    const { call } = await inProcess(world(FILES));
    for (const operation of ["search", "search_all", "search_portfolio"])
      expect(names((await call(operation, { query: "kubernetes", type: "skill" })).data)).toEqual([
        "Cluster Care",
        "Node Upgrades",
      ]);
    const { data } = await call("search_elements", { query: "kubernetes", page: 2, pageSize: 1 });
    expect([data.items, data.pagination.totalItems]).toMatchObject([
      [{ matchedIn: ["content"], snippet: expect.stringContaining("Kubernetes quotas") }],
      2,
    ]);
    expect(names((await call("search", { query: "drain", filters: { tags: ["ops"] } })).data)).toEqual([
      "Cluster Care",
    ]);
    expect(names((await call("search_portfolio", { query: "ops", include_tags: false })).data)).toEqual([]);
  });

  test("verbs, likeness and relationships", async () => {
    const ai = await world(FILES).connectInProcess({ answer: accept });
    expect(names(await ai.ok("search_by_verb", { verb: "Deploying" }))).toEqual(["Cluster Care"]);
    const [similar] = (await ai.ok("find_similar_elements", { element_name: "cluster-care" })).items;
    expect(similar).toMatchObject({ element_name: "Node Upgrades", sharedTerms: expect.arrayContaining(["drain"]) });
    const { items } = await ai.ok("get_element_relationships", {
      element_name: "cluster-care",
      depth: 2,
      relationship_types: ["contained_by", "used_by"],
    });
    expect(items.map(({ element_name, relationship, hops }) => [element_name, relationship, hops])).toEqual([
      ["crew", "contained_by", 1],
      ["pilot", "used_by", 2],
    ]);
    expect(await ai.ok("get_relationship_stats")).toMatchObject({
      totalRelationships: 2,
      unresolved: [{ element_name: "lost" }],
    });
    await ai.ok("delete_element", { element_name: "cluster-care" });
    expect(ai.prompts[0]).toContain('used by the ensemble "crew"');
  });
});

describe("ranking", () => {
  const found = async (files, query) => (await (await inProcess(world(files))).call("search_elements", { query })).data;
  const APPS = {
    "skills/a.md": md("name: approve\ndescription: Approves approvals\ntags: [approval]", "Sign it."),
    "skills/b.md": md(
      "name: phones\ndescription: Builds for phones",
      "Once it is approved by the store's staff, which takes some days as a rule, ship the app.",
    ),
    "skills/c.md": md("name: tablets\ndescription: Builds for tablets", "Ship the app."),
    "skills/d.md": md("name: shirts\ndescription: A T shirt in size S or M", "Don't iron it."),
  };

  test("a whole word in a body comes before the start of a word in a name", async () => {
    const result = await found(APPS, "app");
    expect(names(result)).toEqual(["tablets", "phones", "approve"]);
    const listings = [
      { name: "approve", tags: [], description: "" },
      { name: "phones", tags: [], description: "An app" },
    ];
    expect(rankListings(listings, "app").map(({ name }) => name)).toEqual(["phones", "approve"]);
  });

  test.each(["don't", "Ana’s", "I'm sure it doesn't"])("the letters of %j match no word", async (query) => {
    expect(names(await found(APPS, query))).not.toContain("shirts");
  });

  test.each([
    ["kubernetes", false],
    ["kuberntes", false],
    ["quotas", false],
    ["how do I operate my kubernetes cluster at home", false],
    ["bake a plain sourdough loaf", true],
    ["mode", true],
  ])("%j is a weak match: %s", async (query, weak) => {
    const result = await found(FILES, query);
    expect([result.items.length > 0, "weakMatch" in result]).toEqual([true, weak]);
  });

  test("the command line says that a match is weak", async () => {
    expect((await world(FILES).cli(["search", "bake a plain sourdough loaf"])).stderr).toContain("weak matches");
  });

  test("a pasted log is reduced to its telling words, and is not sent back", async () => {
    const log = Array.from({ length: 20_000 }, (_, n) => `at frame${n}`).join("\n");
    const result = await found(FILES, `${log}\nWhy does my firmware do this?`);
    expect([names(result), result.searchedFor]).toEqual([["embedded"], ["firmware"]]);
    expect(result.query.length).toBeLessThan(1100);
  });

  test.each([
    "when_to_use: The boat is stuck, or aground",
    "when_to_use: [Low water, The boat is stuck]",
    "metadata: {when_to_use: The boat is stuck}",
  ])("example requests are searched: %s", async (line) => {
    const { items } = await found({ ...FILES, "skills/t.md": md(`name: tides\n${line}`) }, "stuck boats");
    expect(items).toMatchObject([
      { element_name: "tides", matchedIn: ["when_to_use"], snippet: expect.stringContaining("boat is stuck") },
    ]);
  });

  test.each([
    ['["#travel"]', "travel", 1],
    ["[travel]", "#Travel", 1],
    ['"#food #travel"', "travel", 1],
    ['["c#"]', "c", 0],
  ])("tags: %s filtered by %j", async (tags, wanted, count) => {
    const { call } = await inProcess(world({ "skills/t.md": md(`name: trips\ntags: ${tags}`) }));
    expect((await call("list_elements", { tags: [wanted] })).data.items).toHaveLength(count);
  });
});

describe("the index is a cache", () => {
  test("one changed file re-indexes one file", async () => {
    const user = world(FILES);
    await user.cli(["search", "x"]);
    user.write({ "skills/c.md": md("name: embedded", "walrus") });
    const ai = await user.connectInProcess();
    expect(names(await ai.ok("search_elements", { query: "walrus" }))).toEqual(["embedded"]);
    expect((await ai.ok("get_cache_budget_report")).index.filesIndexed).toBe(1);
  });

  test("deleting or corrupting it under two running servers loses nothing", async () => {
    const user = world(FILES);
    const servers = [await user.connect(), await user.connect()];
    const cache = join(user.home, ".troupe/cache");
    const overwrite = (content) => () => {
      for (const name of readdirSync(cache))
        writeFileSync(join(cache, name), content(statSync(join(cache, name), { throwIfNoEntry: false })?.size ?? 0));
    };
    const harms = [
      () => {},
      overwrite((size) => Buffer.alloc(size, 0x5a)),
      overwrite(() => ""),
      ...(process.platform === "win32" ? [] : [() => rmSync(cache, { recursive: true })]),
    ];
    for (const harm of harms) {
      harm();
      for (const found of await Promise.all(servers.map((ai) => ai.ok("search_elements", { query: "kubernetes" }))))
        expect(found.items).toHaveLength(2);
      expect((await user.json(["list"])).items).toHaveLength(10);
    }
  });
});

describe("resources", () => {
  const read = async (client, uri) => (await client.readResource({ uri })).contents[0].text;

  test("the capability index is advertised only on request, with its cost", async () => {
    const user = world(FILES);
    expect((await (await user.connectInProcess()).client.listResources()).resources).toEqual([]);
    const { client } = await user.connectInProcess({ env: { TROUPE_ADVERTISE_RESOURCES: "true" } });
    expect((await client.listResources()).resources).toMatchObject([
      { uri: "troupe://capability-index/summary", description: expect.stringMatching(/\d+ tokens/) },
      { uri: "troupe://capability-index/stats" },
    ]);
    const full = load(await read(client, "dollhouse://capability-index/full"));
    expect(full).toMatchObject({
      metadata: { total_elements: 10 },
      action_triggers: { deploy: ["Cluster Care"] },
      elements: { ensembles: { crew: { relationships: { contains: [{ element: "skill:Cluster Care" }] } } } },
    });
  });

  test("the summary stays within 6,700 bytes, says what it left out, and stats are measured", async () => {
    const ai = await world(
      Object.fromEntries(
        Array.from({ length: 600 }, (_, n) => [`skills/s${n}.md`, md(`name: 要素-${n}\ntriggers: [common, verb${n}]`)]),
      ),
    ).connectInProcess();
    const text = await read(ai.client, "troupe://capability-index/summary");
    const { metadata, action_triggers } = load(text);
    expect(Buffer.byteLength(text)).toBeLessThanOrEqual(6700);
    expect([Object.keys(action_triggers)[0], Object.keys(action_triggers).length + metadata.omitted.triggers]).toEqual([
      "common",
      601,
    ]);
    expect(JSON.parse(await read(ai.client, "troupe://capability-index/stats")).summarySize).toBe(
      Buffer.byteLength(text),
    );
    expect((await ai.ok("get_capability_index")).content).toBe(text);
  });

  test.each([[false], [true]])("subscribers are told of a change, modern: %s", async (modern) => {
    const user = world(FILES);
    const { client } = await user.connectInProcess({ modern });
    const uri = "troupe://capability-index/summary";
    await read(client, uri);
    const told = new Promise((resolve) => client.setNotificationHandler("notifications/resources/updated", resolve));
    await (modern ? client.listen({ resourceSubscriptions: [uri] }) : client.subscribeResource({ uri }));
    user.write({ "skills/new.md": md("name: new\ntriggers: [juggle]") });
    expect((await told).params.uri).toBe(uri);
    expect(await read(client, uri)).toContain("juggle");
  });

  test("an element is readable through the template, subject to the gatekeeper", async () => {
    const ai = await world({
      ...FILES,
      "personas/g.md": withPolicy("g", { deny: ["get_element"] }),
    }).connectInProcess();
    expect(await read(ai.client, "troupe://elements/skill/Cluster%20Care")).toBe(FILES["skills/k8s.md"]);
    await ai.activate("g");
    await expect(read(ai.client, "troupe://elements/skill/systems")).rejects.toThrow(/Gatekeeper/);
    expect(JSON.stringify(await ai.ok("search_elements", { query: "quotas" }))).not.toContain("Drain");
  });
});
