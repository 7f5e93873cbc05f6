import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { sourcesOf } from "../../../src/features/packages/provenance.ts";
import { GitHub } from "../../../src/features/sync/github/api.ts";
import { Credentials } from "../../../src/features/sync/github/credentials.ts";
import { PUBLIC_COLLECTION } from "../../../src/settings/definitions.ts";
import { Settings } from "../../../src/settings/settings.ts";
import { digest } from "../../../src/storage/files.ts";
import { commitAll, git } from "../../support/git.ts";
import { fakeGitHub, TOKEN } from "../../support/github.ts";
import { inProcess } from "../../support/in-process.ts";
import {
  accept,
  isPosix,
  md,
  RELAXED,
  scratchFolder,
  snapshot,
  withPolicy,
  world,
  writeFiles,
} from "../../support/world.ts";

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

describe("which token is used", () => {
  const ALL = { GH_TOKEN: "a", GITHUB_TOKEN: "b", GH_ENTERPRISE_TOKEN: "c", GITHUB_ENTERPRISE_TOKEN: "d" };
  const SERVER = "https://git.example";

  test.each([
    ["https://github.com", ALL, "GH_TOKEN"],
    ["https://acme.ghe.com", { ...ALL, GH_TOKEN: " " }, "GITHUB_TOKEN"],
    ["https://github.com", { GH_ENTERPRISE_TOKEN: "c" }, undefined],
    [SERVER, ALL, "GH_ENTERPRISE_TOKEN"],
    [SERVER, { ...ALL, GH_ENTERPRISE_TOKEN: "" }, "GITHUB_ENTERPRISE_TOKEN"],
    [SERVER, { GH_TOKEN: "a", GITHUB_TOKEN: "b" }, undefined],
    ["http://localhost:9", { GITHUB_TOKEN: "b" }, "GITHUB_TOKEN"],
    [SERVER, { GITHUB_TOKEN: "b", GITHUB_SERVER_URL: SERVER }, "GITHUB_TOKEN"],
    ["https://github.com", { GITHUB_TOKEN: "b", GITHUB_SERVER_URL: SERVER }, undefined],
  ])("for %s with %j: %s", async (url, env, source) => {
    const home = scratchFolder();
    expect((await new Credentials(home, new Settings("/none", { ...env, PATH: home }), url).find())?.source).toBe(
      source,
    );
  });

  test("one that expires is renewed once, however many ask", async () => {
    const github = await fakeGitHub();
    const user = world({}, { ...github.env, GITHUB_TOKEN: "" });
    github.state.polls.push(
      { access_token: "old", expires_in: 1, refresh_token: "first" },
      { access_token: TOKEN, expires_in: 28_800, refresh_token: "second" },
    );
    const { asPerson } = await inProcess(user, "cli");
    await asPerson("setup_github_auth");
    await expect.poll(() => github.state.polls.length, PATIENT).toBe(1);
    await expect.poll(async () => (await asPerson("oauth_helper_status")).data.status, PATIENT).toBe("none");
    const checks = await Promise.all([1, 2, 3].map(() => asPerson("check_github_auth")));
    expect(checks.map(({ data }) => data.username)).toEqual(["sailor", "sailor", "sailor"]);
    expect(github.state.grants.slice(1)).toEqual([
      { client_id: "app", grant_type: "refresh_token", refresh_token: "first" },
    ]);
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
    const api = new GitHub(new Settings("/none", github.env), { token: TOKEN, source: "gh" });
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

  test("a public install survives a stale token, asks no Enterprise host, and records its source", async () => {
    const github = await fakeGitHub(LIBRARY);
    const path = "library/skills/knots.md";
    const env = {
      ...github.env,
      TROUPE_GITHUB_URL: "http://127.0.0.2:9",
      TROUPE_COLLECTION_GITHUB_URL: github.url,
      TROUPE_COLLECTION_SOURCES: "",
      GITHUB_TOKEN: "stale",
    };
    const user = world({}, env);
    const cached = { fetchedAt: Date.now(), entries: [{ path, type: "skill", name: "knots" }] };
    writeFiles(user.home, { [`.troupe/cache/collection/${digest(PUBLIC_COLLECTION)}`]: JSON.stringify(cached) });
    const { asPerson, troupe } = await inProcess(user);
    await asPerson("install_collection_content", { path });
    expect(user.read("skills/knots.md")).toBe(LIBRARY[path]);
    expect((await sourcesOf(troupe.workspace, user.portfolio))["skills/knots.md"]).toMatchObject({
      origin: `collection:${PUBLIC_COLLECTION}`,
      inner: path,
      blob: (await git(user.portfolio, "hash-object", "skills/knots.md")).trim(),
    });
  });

  test("an ensemble finds a member by its file's name, and a listing shows the licence", async () => {
    const template = md("name: Weekly Report\nlicense: CC-BY-4.0");
    const { env } = await fakeGitHub({
      "library/templates/status.md": template,
      "library/ensembles/desk.md": md("name: desk\nelements:\n  - {name: status, type: template}"),
    });
    const { asPerson } = await inProcess(world({}, env));
    expect((await asPerson("browse_collection")).data.items[0].license).toBe("CC-BY-4.0");
    await asPerson("install_collection_content", { element_name: "status" });
    expect((await asPerson("install_collection_content", { element_name: "desk" })).data.missing).toEqual([]);
    expect(JSON.stringify(await asPerson("activate_element", { element_name: "desk" }))).toContain("Weekly Report");
    const renamed = await inProcess(world({ "templates/weekly-report.md": template }, env));
    expect((await renamed.asPerson("install_collection_content", { element_name: "desk" })).data.missing).toEqual([
      expect.stringContaining("templates/weekly-report.md"),
    ]);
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

  test("a submission is a pull request from a fork, which the person sees whole, and is made once", async () => {
    const github = await fakeGitHub();
    const file = (body) => ({ "skills/long.md": md("name: long\ndescription: Lines", body) });
    const user = world(
      { ...file(`\`\`\`sh\nls\n\`\`\`\n${"line\n".repeat(100)}`), "memories/m.yaml": "name: m" },
      github.env,
    );
    const submission = ["submit_collection_content", { content: "long", category: "personal" }];
    expect((await (await user.connectInProcess()).refused("CONFIRMATION_REQUIRED", ...submission)).needs_person).toBe(
      true,
    );
    const ai = await user.connectInProcess({ answer: accept });
    await ai.refused("DENIED", "submit_collection_content", { content: "m" });
    await ai.ok(...submission);
    const sent = () => atob(github.state.branches["troupe/skills-long"]["library/skills/long.md"].content);
    expect(sent()).toBe(
      user.read("skills/long.md").replace("Lines", "Lines\nauthor: sailor\nunique_id: long-sailor\ncategory: personal"),
    );
    expect(ai.prompts[0]).toContain(sent().trim());
    user.write(file("Shorter"));
    expect([(await ai.ok(...submission)).existed, sent()]).toEqual([true, expect.stringContaining("Shorter")]);
    expect(github.state.pulls).toMatchObject([
      { title: "[skills] Add long by @sailor", head: "sailor:troupe/skills-long", base: "develop" },
    ]);
  });

  test.each([
    ["category", md("name: x\ndescription: d\ncategory: tools"), "INVALID_INPUT"],
    ["description", md("name: x\ncategory: gaming"), "INVALID_INPUT"],
    ["front matter", "# x\n\nText", "INVALID_INPUT"],
    ["50000", md("name: x\ndescription: d\ncategory: gaming", "word ".repeat(10_000)), "INVALID_INPUT"],
    ["already has", md("name: knots\ndescription: d\ncategory: gaming"), "ALREADY_EXISTS"],
  ])("a submission that breaks a rule sends nothing: %s", async (words, text, code) => {
    const github = await fakeGitHub(LIBRARY);
    const ai = await world({ "skills/x.md": text }, github.env).connectInProcess({ answer: accept });
    expect((await ai.refused(code, "submit_collection_content", { content: "x" })).error).toContain(words);
    expect(github.state.requests.filter((route) => !route.startsWith("GET"))).toEqual([]);
  });
});
