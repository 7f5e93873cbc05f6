import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { describe, expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { bearer, httpServer, INITIALIZE, newToken } from "../support/http.ts";
import { accept, isPosix, md, ROOT, withPolicy, world, writeFiles } from "../support/world.ts";
import { surface } from "./surface.ts";

const RELEASES = join(ROOT, "test/fixtures/releases");
const ROUTES = [
  "GET /health",
  "GET /ready",
  "GET /metrics",
  "GET /mcp",
  "POST /mcp",
  "DELETE /mcp",
  "GET /sse",
  "POST /messages",
  "GET /.well-known/oauth-protected-resource",
  "GET /.well-known/oauth-protected-resource/mcp",
  "GET /",
  "GET /setup",
  "GET /portfolio",
  "GET /sign-in",
  "POST /api/sign-in",
  "POST /api/sign-out",
  "POST /api/operations/list_elements",
  "GET /api/events",
];
const ENV = { TROUPE_WORKSPACE: "kept" };
/** Stands in the kept state for the folder that it was made in. */
const FOLDER = "/KEPT-HOME";
const log = { element_name: "log" };
const voyage = { element_name: "voyage" };
const READS = [
  ["list_elements", {}],
  ["get_element", { element_name: "guard" }],
  ["get_active_elements", {}],
  ["search_elements", { query: "harbour" }],
  ["find_entries", log],
  ["render", { element_name: "note", variables: { port: "Fowey" } }],
  ["get_execution_state", voyage],
  ["list_backups", {}],
  ["get_audit_trail", {}],
];

const keysOf = (value, path) =>
  value && typeof value === "object"
    ? Object.entries(value).flatMap(([key, inner]) =>
        Array.isArray(value) ? keysOf(inner, `${path}[]`) : [`${path}.${key}`, ...keysOf(inner, `${path}.${key}`)],
      )
    : [];

async function resultKeys(ai) {
  const keys = [];
  for (const [operation, params] of READS) keys.push(...keysOf(await ai.ok(operation, params), `result ${operation}`));
  return [...new Set(keys)];
}

function rehome(file, from, to) {
  const database = new Database(file);
  const records = database.prepare("PRAGMA user_version").get().user_version > 1 ? "records" : "documents";
  for (const [table, column, spell = String] of [
    [records, "value"],
    [records, "key", encodeURIComponent],
    ["logs", "entry"],
  ])
    database.prepare(`UPDATE ${table} SET ${column} = replace(${column}, ?, ?)`).run(spell(from), spell(to));
  database.exec("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
  database.close();
}

/** What versions since 0.2.0 also store: the wider scope, a grant, and a project that has dropped a rule. */
async function keepScopes(user, ai) {
  await ai.ok("activate_element", { element_name: "knots", scope: "everywhere" });
  await ai.ok("request_grant", { operation: "create_element" });
  const denyPatterns = ["Bash:git push*"];
  writeFiles(user.project, {
    "troupe.yaml": "sources: [./kit]\nactive: [no-push]\n",
    "kit/skills/tides/SKILL.md": md("name: tides\ndescription: Reads tide tables"),
    ".troupe/portfolio/skills/no-push.md": withPolicy("no-push", { externalRestrictions: { denyPatterns } }),
  });
  await user.cli(["install", "--yes"]);
  writeFiles(user.project, { "troupe.yaml": "sources: [./kit]\nactive: [tides]\n" });
  await user.cli(["install", "--yes"]);
}

test.runIf(process.env.TROUPE_KEEP_RELEASE)("keeps what this version writes", async () => {
  const user = world({}, ENV);
  user.configure("history: {keep: 7}\n");
  const ai = await user.connect({ answer: accept });
  const create = (element_type, element_name, more) =>
    ai.ok("create_element", { element_type, element_name, description: "For the harbour", ...more });
  await create("persona", "guard", {
    instructions: "Keep watch.",
    gatekeeper: { deny: ["clear"], allow: ["addEntry"] },
  });
  await create("skill", "knots", { instructions: "Tie a bowline." });
  await create("skill", "retired", { instructions: "Use the sextant." });
  await create("template", "note", { content: "Bound for {{port}}." });
  await create("memory", "log");
  await create("agent", "voyage", { instructions: "Sail.", goal: { template: "Reach port" } });
  await create("ensemble", "crew", {
    elements: [
      { name: "guard", type: "persona" },
      { name: "knots", type: "skill" },
    ],
  });
  await ai.ok("addEntry", { ...log, content: "Wind from the west.", tags: ["weather"] });
  await ai.ok("delete_element", { element_name: "retired" });
  await ai.activate("crew");
  await ai.ok("execute_agent", voyage);
  await ai.ok("record_execution_step", { ...voyage, stepDescription: "Cast off", outcome: "success" });
  const token = await newToken(user, "one");
  const lines = [...surface(), ...ROUTES.map((route) => `route ${route}`), ...(await resultKeys(ai))];
  await keepScopes(user, ai);
  await ai.close();
  const folder = join(RELEASES, manifest.version);
  mkdirSync(join(folder, "home"), { recursive: true });
  cpSync(user.portfolio, join(folder, "portfolio"), {
    recursive: true,
    filter: (path) => !/(lock|\.gitignore)$/.test(path),
  });
  cpSync(user.project, join(folder, "project"), { recursive: true });
  rehome(join(user.home, ".troupe/state.db"), user.home, FOLDER);
  for (const name of ["state.db", "state.created", "config.yaml"])
    cpSync(join(user.home, ".troupe", name), join(folder, "home", name));
  writeFileSync(join(folder, "surface.txt"), `${lines.join("\n")}\n`);
  writeFileSync(join(folder, "sample-token.txt"), token);
  expect(readFileSync(join(folder, "home/state.db"), "latin1")).not.toContain(user.home);
});

describe.each(readdirSync(RELEASES))("what %s promised", (version) => {
  const kept = (name) => join(RELEASES, version, name);
  const promised = (wanted) => readFileSync(kept("surface.txt"), "utf8").trim().split("\n").filter(wanted);
  const reopen = () => {
    const user = world(undefined, ENV);
    cpSync(kept("portfolio"), user.portfolio, { recursive: true });
    cpSync(kept("home"), join(user.home, ".troupe"), { recursive: true });
    rehome(join(user.home, ".troupe/state.db"), FOLDER, user.home);
    return user;
  };

  test("every operation, parameter, command, flag and setting is still there", () => {
    const now = new Set(surface());
    expect(promised((line) => !/^(route|result) /.test(line) && !now.has(line))).toEqual([]);
  });

  test.runIf(isPosix)("its portfolio, state and settings open whole, and results keep their keys", async () => {
    const user = reopen();
    expect(await user.json(["validate"])).toMatchObject({ checked: 6, invalid: 0 });
    const ai = await user.connect({ answer: accept });
    const keys = await resultKeys(ai);
    expect(promised((line) => line.startsWith("result ") && !keys.includes(line))).toEqual([]);
    expect((await ai.ok("troupe_config", { setting: "history.keep" })).value).toBe(7);
    await ai.refused("DENIED", "clear", log);
    await ai.ok("addEntry", { ...log, content: "Rain." });
    expect(ai.prompts).toEqual([]);
    expect(JSON.stringify(await ai.ok("find_entries", log))).toContain("Wind from the west.");
    expect(JSON.stringify(await ai.ok("get_execution_state", voyage))).toContain("Cast off");
    await ai.ok("complete_execution", { ...voyage, outcome: "success", summary: "In port" });
    await ai.ok("restore_element", { element_name: "retired" });
    expect(user.read("skills/retired.md")).toContain("Use the sextant.");
  });

  test.runIf(isPosix && existsSync(kept("project")))("its scopes, grants and project still hold", async () => {
    const user = reopen();
    cpSync(kept("project"), user.project, { recursive: true });
    expect((await user.json(["explain", "git push"])).verdict).toBe("deny");
    await user.cli(["install", "--frozen", "--yes"]);
    await user.cli(["check"]);
    const { active } = await user.json(["status"], { env: { TROUPE_WORKSPACE: "other" } });
    expect(active.map(({ element_name, scope }) => `${element_name} ${scope}`)).toEqual([
      "knots everywhere",
      "tides project-file",
      "no-push project-file",
    ]);
    const ai = await user.connect();
    await ai.ok("create_element", { element_type: "skill", element_name: "new", description: "d", instructions: "i" });
  });

  test.runIf(isPosix)("its routes answer, and its tokens are taken", async () => {
    const user = reopen();
    const [person, server] = [await newToken(user, "person", "approve"), await httpServer(user)];
    for (const [, method, path] of promised((line) => line.startsWith("route ")).map((line) => line.split(" "))) {
      // Without a sign-in, every path under /api answers 401, whether or not it is a route.
      const headers = { cookie: await server.cookieFor(person) };
      expect((await fetch(server.url + path, { method, headers, redirect: "manual" })).status, path).not.toBe(404);
    }
    expect((await server.post(INITIALIZE, bearer(readFileSync(kept("sample-token.txt"), "utf8")))).status).toBe(200);
  });
});
