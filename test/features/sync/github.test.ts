import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Collection } from "../../../src/features/collection/collection.ts";
import { GitHub } from "../../../src/features/sync/github/api.ts";
import { Settings } from "../../../src/settings/settings.ts";
import { commitAll } from "../../support/git.ts";
import { fakeGitHub, TOKEN } from "../../support/github.ts";
import { accept, isPosix, md, RELAXED, snapshot, withPolicy, world, writeFiles } from "../../support/world.ts";

const PATIENT = { timeout: 15_000 };

describe("signing in", () => {
  test("a device flow outlives a restart, and its token is kept to itself", async () => {
    const github = await fakeGitHub();
    const user = world({}, { ...github.env, ...RELAXED, GITHUB_TOKEN: "" });
    const first = await user.connect();
    expect(await first.ok("setup_github_auth")).toMatchObject({ status: "pending", user_code: "ABCD-1234" });
    await first.close();
    github.state.polls.push({ error: "authorization_pending" }, { access_token: TOKEN, token_type: "bearer" });
    const ai = await user.connect();
    await expect.poll(async () => (await ai.ok("oauth_helper_status")).status, PATIENT).toBe("none");
    const answers = [await ai.ok("check_github_auth"), await ai.ok("query_logs"), await ai.ok("get_audit_trail")];
    expect(answers[0]).toMatchObject({ authenticated: true, username: "sailor", source: "troupe login" });
    expect(JSON.stringify(answers)).not.toContain(TOKEN);
    if (isPosix) expect(statSync(join(user.home, ".troupe/github-token")).mode & 0o777).toBe(0o600);
    await user.cli(["logout"]);
    expect((await ai.ok("check_github_auth")).authenticated).toBe(false);
  });

  test("slow_down adds five seconds, and a refusal is reported", async () => {
    const github = await fakeGitHub();
    const env = { ...github.env, ...RELAXED, GITHUB_TOKEN: "" };
    github.state.polls.push({ error: "access_denied" }, { error: "slow_down" });
    expect(await world({}, env).cli.fails(1, ["login"])).toMatchObject({
      stdout: expect.stringContaining("ABCD-1234"),
      stderr: expect.stringContaining("access_denied"),
    });
    const ai = await world({}, env).connect();
    await ai.ok("setup_github_auth");
    await expect
      .poll(async () => (await ai.ok("oauth_helper_status", { verbose: true })).pollSeconds, PATIENT)
      .toBe(5.05);
  });

  test.runIf(isPosix)("the gh command's login is used", async () => {
    const github = await fakeGitHub();
    const user = world({}, { ...github.env, GITHUB_TOKEN: "" });
    writeFileSync(join(user.home, "gh"), `#!/bin/sh\necho ${TOKEN}\n`, { mode: 0o755 });
    expect(await user.json(["login"], { env: { PATH: user.home } })).toMatchObject({
      source: "gh",
      username: "sailor",
    });
  });
});

describe("the API", () => {
  test("a new repository is private; a public one needs the person", async () => {
    const github = await fakeGitHub();
    const user = world({ "skills/a.md": md("name: a") }, github.env);
    expect(
      await (await user.connect()).refused("CONFIRMATION_REQUIRED", "init_portfolio", { private: false }),
    ).toMatchObject({
      needs_person: true,
    });
    expect(await user.json(["sync", "--init"])).toMatchObject({ pushed: 1 });
    expect(github.state.repositories).toMatchObject({ "troupe-portfolio": { private: true } });
  });

  test("server errors and short rate limits are retried; a long one says when to come back", async () => {
    const github = await fakeGitHub();
    const api = new GitHub(new Settings("/none", github.env), TOKEN);
    github.state.failures.push(
      [502, {}],
      [403, { message: "You have exceeded a secondary rate limit" }, { "retry-after": "1" }],
    );
    expect(await api.login()).toBe("sailor");
    github.state.failures.push([
      403,
      { message: "API rate limit exceeded" },
      { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "2051222400" },
    ]);
    await expect(api.login()).rejects.toMatchObject({ hint: expect.stringContaining("2035-01-01") });
  });
});

describe("the collection", () => {
  const LIBRARY = {
    "library/personas/guard.md": withPolicy("guard", { deny: ["clear"] }),
    "library/skills/knots.md": md("name: knots\ndescription: Tying ropes"),
    "library/ensembles/crew.md": md("name: crew\nelements:\n  - {name: guard, type: persona}\n  - knots\n  - absent"),
    "library/skills/bad.md": md("name: bad\ngatekeeper: {denied: [x]}"),
  };

  test("an install brings members, shows permissions, activates nothing, and fails alike twice", async () => {
    const user = world({}, (await fakeGitHub(LIBRARY)).env);
    const ai = await user.connect({ answer: accept });
    const bad = await ai.refused("INVALID_INPUT", "install_collection_content", { path: "library/skills/bad.md" });
    expect([
      await ai.refused("INVALID_INPUT", "install_collection_content", { path: "library/skills/bad.md" }),
      snapshot(user.portfolio),
    ]).toEqual([bad, {}]);
    expect(await ai.ok("install_collection_content", { path: "library/ensembles/crew.md" })).toMatchObject({
      installed: { length: 3 },
      missing: ["skill absent"],
    });
    expect(ai.prompts[0]).toContain('asks for gatekeeper: {"deny":["clear"]}');
    expect([user.read("skills/knots.md"), (await ai.ok("get_active_elements")).items]).toEqual([
      LIBRARY["library/skills/knots.md"],
      [],
    ]);
    await ai.refused("ALREADY_EXISTS", "install_collection_content", { element_name: "knots" });
    await ai.refused("NOT_FOUND", "get_collection_content", { path: "../index.json" });
  });

  test("offline it is served from the cache, with its age", async () => {
    const github = await fakeGitHub(LIBRARY);
    const user = world({}, github.env);
    const ai = await user.connect();
    await ai.ok("search", { query: "rope" });
    expect(github.state.requests).toEqual([]);
    await ai.ok("browse_collection");
    const [name] = readdirSync(join(user.home, ".troupe/cache/collection"));
    const file = join(user.home, ".troupe/cache/collection", name);
    writeFileSync(
      file,
      JSON.stringify({ ...JSON.parse(readFileSync(file, "utf8")), fetchedAt: Date.now() - 7_200_000 }),
    );
    github.stop();
    expect(await ai.ok("search_collection", { query: "rope" })).toMatchObject({
      items: [{ element_name: "knots" }],
      sources: [{ ageMinutes: 120, error: expect.any(String) }],
    });
    expect((await ai.ok("search", { query: "rope", scope: "all" })).items).toMatchObject([{ source: "collection" }]);
  });

  test("the public collection's files come through the contents API", async () => {
    const github = await fakeGitHub(LIBRARY);
    const settings = new Settings("/none", { TROUPE_GITHUB_URL: github.url });
    const collection = new Collection(world({}).home, settings, (path) =>
      new GitHub(settings, undefined).file("o/r", path),
    );
    const { bytes } = await collection.content({
      source: settings.get("collection.sources")[0],
      path: "library/skills/knots.md",
      sha: "",
    });
    expect(bytes.toString()).toBe(LIBRARY["library/skills/knots.md"]);
  });

  test("a team's git repository is a source", async () => {
    const user = world({}, RELAXED);
    writeFiles(user.home, {
      "team/skills/pdf/SKILL.md": md("name: pdf\ndescription: Forms"),
      "team/skills/pdf/a.txt": "a",
    });
    await commitAll(join(user.home, "team"));
    await (await user.connect({ env: { TROUPE_COLLECTION_SOURCES: join(user.home, "team/.git") } })).ok(
      "install_collection_content",
      { element_name: "pdf" },
    );
    expect(user.read("skills/pdf/a.txt")).toBe("a");
  });

  test("a submission shows all that becomes public, needs the person, and is made once", async () => {
    const github = await fakeGitHub();
    github.state.issues.push({ title: "Another" });
    const user = world(
      { "skills/long.md": md("name: long", "line\n".repeat(100)), "memories/m.yaml": "name: m" },
      github.env,
    );
    expect(
      await (await user.connect()).refused("CONFIRMATION_REQUIRED", "submit_collection_content", { content: "long" }),
    ).toMatchObject({
      needs_person: true,
    });
    const ai = await user.connect({ answer: accept });
    await ai.refused("DENIED", "submit_collection_content", { content: "m" });
    await ai.ok("submit_collection_content", { content: "long" });
    expect((await ai.ok("submit_collection_content", { content: "long" })).existed).toBe(true);
    expect(github.state.issues.map(({ title }) => title)).toEqual(["Another", "[skills] Add long by @sailor"]);
    expect(ai.prompts[0]).toContain(github.state.issues[1].body);
  });
});
