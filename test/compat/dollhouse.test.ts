import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import theirs from "../fixtures/dollhouse-operations.json" with { type: "json" };
import { md, ROOT, snapshot, withPolicy, world, writeFiles } from "../support/world.ts";

test("each Dollhouse operation is answered on its endpoint, or else the migration page says why not", async () => {
  const ai = await world().connect({ env: { TROUPE_WEB_CONSOLE: "false" } });
  const unanswered = [];
  for (const [operation, endpoint] of Object.entries(theirs)) {
    // A known operation gets as far as its parameters, and this one is refused there without running anything.
    const { code } = await ai.tool.either(`mcp_aql_${endpoint}`, { operation, params: { no_such_parameter: 1 } });
    if (code !== "INVALID_INPUT") unanswered.push(operation);
  }
  const section = readFileSync(join(ROOT, "docs/migrating.md"), "utf8")
    .split("## Operations that Troupe lacks")[1]
    .split("\n## ")[0];
  expect([...section.matchAll(/^\| `(\w+)` \| \w.+ \|$/gm)].map(([, name]) => name)).toEqual(unanswered);
});

test("Dollhouse's files are read in any encoding, and doctor names those that cannot be", async () => {
  const [wide, broken] = [world({}, { PATH: "" }), world({}, { PATH: "", DOLLHOUSE_SESSION_ID: "work" })];
  writeFiles(wide.home, { ".dollhouse/config.yml": Buffer.from("\ufeffuser:\r\n  username: Zoë\r\n", "utf16le") });
  expect((await wide.json(["config", "get", "user.username"])).value).toBe("Zoë");
  writeFiles(broken.home, {
    ".dollhouse/config.yml": "user: [",
    ".dollhouse/state/activations-work.json": '{"activations": {',
  });
  expect((await broken.cli(["doctor"])).stdout).toMatch(
    /activations-work.json cannot be read[\s\S]*config.yml could not be read/,
  );
});

test("settings and active elements are carried over once, and Dollhouse's files stay as they are", async () => {
  const user = world(undefined, { TROUPE_PORTFOLIO_DIR: "" });
  const dollhouse = join(user.home, ".dollhouse");
  const id = createHash("sha256").update(`${user.home}\0${user.project}`).digest("hex").slice(0, 10);
  const activations = {
    persona: [{ name: "Guard", filename: "guard.md" }],
    skill: [{ name: "easy" }, { name: "lost" }],
  };
  writeFiles(dollhouse, {
    "config.yml":
      "user: {username: sailor, email: null}\nconsole: {port: nonsense}\nautoLoad: {maxTokenBudget: 900}\nsync: {privacy: {excluded_patterns: ['*-private.*']}}\nwizard: {completed: true}\n",
    [`state/activations-local-${id}.json`]: JSON.stringify({ version: 1, activations }),
    "state/activations-work.json": JSON.stringify({ activations: { skill: [{ name: "plain" }] } }),
    "portfolio/personas/guard.md": withPolicy("Guard", { deny: ["delete_element"] }),
    "portfolio/skills/easy.md": withPolicy("easy", { allow: ["edit_element"] }),
    "portfolio/skills/plain.md": md("name: plain"),
  });
  const before = snapshot(dollhouse);
  const ai = await user.connect();
  expect(ai.client.getInstructions()).toContain('persona "Guard"');
  await ai.refused("DENIED", "delete_element", { element_name: "plain" });
  await ai.refused("CONFIRMATION_REQUIRED", "edit_element", { element_name: "plain", input: { description: "x" } });
  expect((await ai.ok("dollhouse_config")).config).toMatchObject({
    user: { username: "sailor" },
    autoLoad: { maxTokenBudget: 900 },
    sync: { exclude: ["*-private.*"] },
  });
  expect((await user.cli(["doctor"], { env: { PATH: "" } })).stdout).toContain(
    'The skill "lost" was active in Dollhouse',
  );
  await ai.ok("deactivate_element", { element_name: "easy" });
  const namesIn = async (env) => (await user.json(["status"], { env })).active.map(({ element_name }) => element_name);
  expect([await namesIn({}), await namesIn({ DOLLHOUSE_SESSION_ID: "work" })]).toEqual([["Guard"], ["plain"]]);
  expect(snapshot(dollhouse)).toEqual(before);
  writeFiles(dollhouse, { "config.yml": "user: {username: other}" });
  expect((await user.json(["config", "get", "user.username"])).value).toBe("sailor");
});
