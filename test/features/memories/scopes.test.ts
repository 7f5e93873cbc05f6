import { mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import matter from "gray-matter";
import { describe, expect, test } from "vitest";
import { commitAll, git } from "../../support/git.ts";
import { inProcess } from "../../support/in-process.ts";
import { accept, hasTerminal, md, RELAXED, scratchFolder, snapshot, world, writeFiles } from "../../support/world.ts";

const at = async (user, project, env = {}) => (await inProcess({ env: { ...user.env, ...env }, project })).call;
const loaded = async (call) => (await call("get_active_elements")).data.autoLoad ?? [];
const entries = async (call) => (await loaded(call)).flatMap((memory) => memory.entries);
const contents = async (call) => (await entries(call)).map(({ content }) => content).sort();
const files = (user) => snapshot(user.portfolio, (path) => path.startsWith("memories"));

async function repository(user, path, remote) {
  const folder = join(user.home, path);
  writeFiles(folder, { "src/a.txt": "a" });
  await commitAll(folder);
  if (remote) await git(folder, "remote", "add", "origin", remote);
  return folder;
}

describe("remembering without a name", () => {
  test("holds in the whole project, through a rename and new remotes, and not in a namesake", async () => {
    const user = world({}, RELAXED);
    const [app, namesake] = [await repository(user, "one/app"), await repository(user, "two/app")];
    await (await at(user, app))("addEntry", { content: "Ours" });
    await (await at(user, app))("addEntry", { content: "Mine", scope: "everywhere" });
    await git(app, "worktree", "add", "-q", join(user.home, "tree"));
    for (const place of [join(app, "src"), join(user.home, "tree")])
      expect(await contents(await at(user, place))).toEqual(["Mine", "Ours"]);
    expect(await contents(await at(user, namesake))).toEqual(["Mine"]);

    const moved = join(user.home, "moved");
    renameSync(app, moved);
    mkdirSync(app);
    expect(await contents(await at(user, app))).toEqual(["Mine"]);
    await git(moved, "remote", "add", "origin", "git@example.invalid:acme/app.git");
    await (await at(user, moved))("addEntry", { content: "Later" });
    await git(moved, "remote", "set-url", "origin", "git@example.invalid:acme/other.git");
    await git(namesake, "remote", "add", "origin", "ssh://git@example.invalid:22/Acme/app/");
    for (const place of [moved, namesake])
      expect(await contents(await at(user, place))).toEqual(["Later", "Mine", "Ours"]);
  });

  test("two machines that each made the files end up with all entries, and no address or path in them", async () => {
    const remote = scratchFolder();
    await git(remote, "init", "-q", "--bare");
    const [a, b] = [world({}, RELAXED), world({}, RELAXED)];
    const places = [
      [a, await repository(a, "tides", "https://me:s3cret@example.invalid/acme/tides.git")],
      [b, await repository(b, "work/t", "git@example.invalid:acme/tides")],
    ];
    for (const [index, [user, folder]] of places.entries())
      for (const scope of ["project", "everywhere"])
        await (await at(user, folder))("addEntry", { content: `${scope} ${index}`, scope });
    for (const user of [a, b, a]) await user.cli(["sync", "--remote", remote]);
    for (const [user, folder] of places) {
      expect(await contents(await at(user, folder))).toEqual([
        "everywhere 0",
        "everywhere 1",
        "project 0",
        "project 1",
      ]);
      expect(Object.keys(files(user))).toHaveLength(2);
    }
    for (const text of Object.keys(files(a)).map(a.read)) {
      expect(text).not.toMatch(/s3cret|example\.invalid|\//);
      expect(matter(`---\n${text}---\n`).data.entries).toHaveLength(2);
    }
  });

  test("a clone that only reads keeps its entries when its remote changes", async () => {
    const user = world({}, RELAXED);
    const origin = await repository(user, "origin");
    for (const name of ["a", "b"]) await git(user.home, "clone", "-q", origin, name);
    await (await at(user, join(user.home, "a")))("addEntry", { content: "Ours" });
    await git(join(user.home, "b"), "remote", "set-url", "origin", "git@example.invalid:new/place");
    expect(await contents(await at(user, join(user.home, "b")))).toEqual(["Ours"]);
  });

  test("plain folders, named workspaces and the home and root folders each have their own", async () => {
    const user = world({}, RELAXED);
    const named = { TROUPE_WORKSPACE: "support" };
    mkdirSync(join(user.project, "below"));
    await (await at(user, user.project))("addEntry", { content: "Folder" });
    await (await at(user, user.project, named))("addEntry", { content: "Named" });
    await (await at(user, user.home))("addEntry", { content: "Desktop" });
    expect(await contents(await at(user, join(user.project, "below")))).toEqual(["Folder"]);
    expect(await contents(await at(user, user.home, named))).toEqual(["Named"]);
    expect(await contents(await at(user, "/"))).toEqual(["Desktop"]);
  });

  test("another project's entries are found only when asked for, and carry its name", async () => {
    const user = world({ "skills/zebra.md": md("name: stripes", "A zebra crossing") }, RELAXED);
    await (await at(user, await repository(user, "zoo")))("addEntry", { content: "A zebra crossing is painted" });
    const call = await at(user, user.project);
    const asked = { query: "painted", all_projects: true };
    for (const operation of ["search_elements", "search_portfolio", "search", "search_all", "find_entries"]) {
      expect((await call(operation, { query: "painted" })).data.items).toEqual([]);
      expect((await call(operation, asked)).data.items).toMatchObject([{ project: "zoo" }]);
    }
    expect((await call("find_similar_elements", { element_name: "stripes", threshold: 0 })).data.items).toEqual([]);
  });

  test("both scopes get their newest entries beside an active memory that could fill the budget", async () => {
    const lines = Array.from({ length: 60 }, (_, n) => `  - Fact number ${n}\n`).join("");
    const user = world({ "memories/big.yaml": `name: big\nentries:\n${lines}` }, RELAXED);
    user.configure("autoLoad:\n  maxTokenBudget: 600\n");
    const call = await at(user, user.project);
    await call("activate_element", { element_name: "big" });
    for (const scope of ["everywhere", "project"])
      for (let n = 0; n < 20; n++) await call("addEntry", { content: `${scope} ${n}`, scope });
    const { items, autoLoad } = (await call("get_active_elements")).data;
    expect(autoLoad.map((one) => one.entries[0].content).sort()).toEqual(["everywhere 19", "project 19"]);
    const sizes = [...items, ...autoLoad].map((one) => JSON.stringify(one.entries).length / 4);
    expect(Math.min(...sizes)).toBeGreaterThan(150);
    expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(610);
  });

  test("the first entry takes one prompt, and a scope beside a name is reported", async () => {
    const ai = await world({ "memories/m.yaml": "name: m\nentries: []\n" }).connectInProcess({ answer: accept });
    await ai.ok("addEntry", { content: "First" });
    const { warnings } = await ai.ok("addEntry", { element_name: "m", content: "Second", scope: "everywhere" });
    expect(ai.prompts).toHaveLength(1);
    expect(warnings).toEqual([expect.stringContaining("no effect beside element_name")]);
  });

  test("autoLoad on a persona points to everywhere", async () => {
    const user = world({ "personas/p.md": md("name: p\ndescription: d\nautoLoad: true") });
    const { data } = await (await at(user, user.project))("get_element", { element_name: "p" });
    expect(data.warnings).toEqual([expect.stringMatching(/no effect.*"everywhere"/)]);
  });
});

describe("whose words an entry is", () => {
  const HAND = { "memories/m.yaml": "name: m\ndescription: d\nautoLoad: true\nentries:\n  - By hand\n" };
  const theirs = async (user) =>
    (await (await at(user, user.project))("find_entries")).data.items
      .filter(({ by }) => by)
      .map(({ content }) => content);

  test.each([
    ["console", "Short", true],
    ["terminal", "Long ".repeat(200).trim(), true],
    ["terminal", "Clipped ".repeat(600).trim(), false],
    ["relayed", "Short", false],
    ["elicitation", "An empty form", false],
  ])("a yes by %s (%#)", async (route, content, expected) => {
    const user = world({});
    const { call, troupe } = await inProcess(user);
    const { approval_id } = await call.fails("CONFIRMATION_REQUIRED", "addEntry", { content });
    await troupe.workspace.approvals.answer(approval_id, true, route);
    await call("addEntry", { content });
    const [
      {
        notice,
        entries: [{ by }],
      },
    ] = await loaded(call);
    expect([by === "person", notice.includes("coming from them")]).toEqual([expected, expected]);
  });

  test("typing, and a ticked form, make an entry the person's; a command without a terminal does not", async () => {
    const user = world(HAND);
    await (await inProcess(user)).asPerson("addEntry", { content: "Console" });
    await user.cli(["call", "addEntry", '{"content":"Script"}']);
    const ai = await user.connectInProcess({ answer: accept });
    const { id, element_name } = await ai.ok("addEntry", { content: "Proposed" });
    expect((await theirs(user)).sort()).toEqual(["By hand", "Console"]);
    await ai.ok("update_entry", { element_name, id, trustLevel: "trusted" });
    expect(await theirs(user)).toContain("Proposed");
    if (!hasTerminal) return;
    await user.terminal(["call", "addEntry", '{"content":"Terminal"}'], "");
    expect(await theirs(user)).toContain("Terminal");
  });

  test("no write by the AI makes an entry the person's, and theirs outlast its other changes", async () => {
    const user = world(HAND, RELAXED);
    const call = await at(user, user.project);
    const forged = ["Bare", { id: "x", content: "Marked", By: "person" }, { content: "No id" }];
    const memory = { element_type: "memory", description: "d" };
    const { data } = await call("create_element", { ...memory, element_name: "made", metadata: { entries: forged } });
    expect((await call("get_element", { element_name: "made" })).data.revision).toBe(data.revision);
    const source = `name: brought\ndescription: d\nentries: ${JSON.stringify(forged)}\n`;
    await call("import_element", {
      data: JSON.stringify({
        exportVersion: "1.0",
        elementType: "memory",
        elementName: "brought",
        format: "yaml",
        data: source,
      }),
    });
    await call("addEntry", { element_name: "m", content: "Added", metadata: { by: "person" } });
    const { id } = (await call("find_entries", { query: "By hand" })).data.items[0];
    await call("update_entry", { element_name: "m", id, tags: ["kept"] });
    expect((await call("find_entries")).data.items).toHaveLength(8);
    expect(await theirs(user)).toEqual(["By hand"]);
    await call("update_entry", { element_name: "m", id, content: "Reworded" });
    expect(await theirs(user)).toEqual([]);
  });
});
