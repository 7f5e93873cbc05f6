import { chmodSync, existsSync, lstatSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/base/limits.ts";
import { listBundle } from "../../src/portfolio/bundle.ts";
import { git } from "../support/git.ts";
import { inProcess } from "../support/in-process.ts";
import { isPosix, md, RELAXED, scratchFolder, snapshot, world, writeFiles } from "../support/world.ts";

const SKILL = md("name: knots\ndescription: Ties knots");
const MAIN = { "skills/knots/SKILL.md": SKILL };
const filesOf = (names, text = "x") => Object.fromEntries(names.map((name) => [name, text]));
const many = (folder) => filesOf(Array.from({ length: LIMITS.bundledFiles + 100 }, (_, n) => `${folder}/${n}.py`));
const namesOf = ({ files }) => files.map(({ name }) => name);
const heldOf = ({ held }) => Object.fromEntries(held.map(({ name, kind }) => [name, kind]));

function folderWith(files) {
  const folder = scratchFolder();
  writeFiles(folder, files);
  return folder;
}

async function open(files, links = {}) {
  const user = world(files, RELAXED);
  for (const [path, target] of Object.entries(links)) symlinkSync(target, join(user.portfolio, path));
  const { asPerson } = await inProcess(user);
  const ok = async (operation, params) => (await asPerson(operation, params)).data;
  const errors = async () =>
    Object.fromEntries(
      (await ok("validate_portfolio")).files.flatMap(({ path, errors: [first] }) =>
        first ? [[path, first.message]] : [],
      ),
    );
  return { user, ok, errors, fails: asPerson.fails };
}

describe("a skill's files", () => {
  test("leave out litter, secrets and conflict copies, but not what only looks like them", () => {
    const kept = [
      ".env.example",
      ".env.local.sample",
      "api_base_1.md",
      "ca.pem",
      "env/setup.md",
      "notes.md",
      "tokens.json",
    ];
    const held = {
      ...filesOf(
        [".DS_Store", "._notes.md", "a.pyc", "notes.md~", ".venv/", "s/__pycache__/", "node_modules/", "py/"],
        "litter",
      ),
      ...filesOf([".env", ".env.production", "s/prod.env", ".envrc", "id_rsa", ".aws/", "tls.pem", ".npmrc"], "secret"),
      ...filesOf(["notes.sync-conflict-20260101-101010-ABC.md", "SKILL 2.md"], "conflict"),
    };
    const folder = folderWith({
      ...filesOf(["SKILL.md", "py/pyvenv.cfg", ...kept, ...Object.keys(held).map((name) => name.replace(/\/$/, "/x"))]),
      "tls.pem": `-----BEGIN ${"PRIVATE"} KEY-----`,
      ".npmrc": "//registry.example/:_authToken=abc",
    });
    const listing = listBundle(folder);
    expect([namesOf(listing), heldOf(listing)]).toEqual([kept, held]);
  });

  test("are those that git would add", async () => {
    const names =
      "data/a a.log keep.log top.txt s/top.txt s/b.log s/build/c build/d s/t/own s/t/x.tmp own [v]/e [v]/f UP.LOG";
    const folder = folderWith({
      ...filesOf(names.split(" ")),
      ".gitignore": "\ufeff# mine\r\ndata/\r\n*.log\r\n!keep.log\r\n/top.txt\r\nbuild/\r\n!data/a\r\n",
      "s/.gitignore": "!b.log\n!build/\n/t/own\n*.tmp\n",
      "[v]/.gitignore": "e\n",
    });
    await git(folder, "init", "-q");
    const wanted = await git(folder, "-c", "core.ignorecase=false", "ls-files", "--others", "--exclude-standard");
    expect(namesOf(listBundle(folder))).toEqual(wanted.trim().split("\n"));
  });

  test.runIf(isPosix)("include links with their modes, unless they leave the source or lead to a secret", () => {
    const top = folderWith(filesOf(["private.md", "repo/shared/run.sh", "repo/.env", "repo/knots/SKILL.md"]));
    chmodSync(join(top, "repo/shared/run.sh"), 0o755);
    const links = {
      run: "../shared/run.sh",
      lib: "../shared",
      out: "../../private.md",
      cfg: "../.env",
      up: "..",
      gone: "x",
      self: "self",
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(top, "repo/knots", name));
    const listing = listBundle(join(top, "repo/knots"), { boundary: join(top, "repo") });
    expect(listing.files).toEqual(["lib/run.sh", "run"].map((name) => ({ name, size: 1, mode: 0o777 })));
    expect(heldOf(listing)).toEqual({ out: "outside", cfg: "secret", up: "loop", gone: "broken", self: "broken" });
    expect(namesOf(listBundle(join(top, "repo/knots")))).toContain("out");
  });

  test("are what activation lists and what can be read, and the rest is named", async () => {
    const { ok, fails, errors } = await open({
      ...MAIN,
      ...many("skills/knots/.venv"),
      ...filesOf(["skills/knots/.env", "skills/knots/data/a.csv"]),
      "skills/knots/.gitignore": "data/",
    });
    expect(await ok("activate_element", { element_name: "knots" })).toMatchObject({
      files: [".gitignore"],
      held_back: [/^\.env .*secrets/, /^\.venv\//, /^data\/ .*gitignore/].map((text) => expect.stringMatching(text)),
    });
    for (const path of [".env", "data/a.csv"])
      expect((await fails("NOT_FOUND", "read_skill_file", { element_name: "knots", path })).hint).toMatch(/held back/);
    expect(await errors()).toEqual({});
  });

  test.runIf(isPosix)("may be links in the portfolio, which a delete removes without their targets", async () => {
    const links = { "skills/knots/rules.md": "../../shared/rules.md", "skills/knots/lib": "../../shared" };
    const { user, ok } = await open({ ...MAIN, "shared/rules.md": "Rules", "skills/knots/.env": "x" }, links);
    expect((await ok("read_skill_file", { element_name: "knots", path: "lib/rules.md" })).content).toBe("Rules");
    await ok("delete_element", { element_name: "knots" });
    expect(snapshot(join(user.portfolio, "shared"))).toEqual({ "rules.md": "Rules" });
    expect(existsSync(join(user.portfolio, "skills/knots"))).toBe(false);
  });

  test.runIf(isPosix)("stay within a clone that lies in the portfolio", async () => {
    const { user, fails } = await open({ ...MAIN, "notes.txt": "Mine" }, { "skills/knots/a.txt": "../../notes.txt" });
    mkdirSync(join(user.portfolio, "skills/knots/.git"));
    expect((await fails("NOT_FOUND", "read_skill_file", { element_name: "knots", path: "a.txt" })).hint).toMatch(
      /leaves/,
    );
    expect(lstatSync(join(user.portfolio, "skills/knots/a.txt")).isSymbolicLink()).toBe(true);
  });
});

describe("one bad element", () => {
  test("with too many files is named, and stops no activation", async () => {
    const { ok, errors } = await open({
      ...MAIN,
      ...many("skills/knots/lib"),
      "personas/p.md": md("name: p"),
      "ensembles/crew.md": md("name: crew\nelements:\n  - {name: knots, type: skill}\n  - {name: p, type: persona}"),
    });
    await ok("activate_element", { element_name: "crew" });
    const { items } = await ok("get_active_elements");
    expect(items.map(({ element_name }) => element_name).sort()).toEqual(["crew", "knots", "p"]);
    expect(items.find(({ held_back }) => held_back).held_back[0]).toMatch(/"knots" holds over/);
    expect(await errors()).toEqual({ "skills/knots/SKILL.md": expect.stringMatching(/"knots" holds over/) });
  });

  test.runIf(isPosix)("that is a broken link or has another's name is flagged", async () => {
    const twins = filesOf(["skills/a/launch/SKILL.md", "skills/b/launch/SKILL.md"], md("name: launch"));
    const links = { "skills/moved": "../gone", "skills/knots/rules.md": "../gone.md", agents: "gone" };
    const { errors } = await open({ ...MAIN, ...twins, "memories/.notes.yaml.icloud": "" }, links);
    expect(await errors()).toEqual({
      agents: expect.stringMatching(/broken link/),
      "memories/notes.yaml": expect.stringMatching(/iCloud/),
      "skills/moved": expect.stringMatching(/broken link to \.\.\/gone/),
      "skills/knots/SKILL.md": expect.stringMatching(/rules\.md .*broken link/),
      "skills/a/launch/SKILL.md": expect.stringMatching(/ambiguous: skills\/b/),
      "skills/b/launch/SKILL.md": expect.stringMatching(/ambiguous: skills\/a/),
    });
  });

  test("that is a sync tool's conflict copy is flagged, and leaves the name to its original", async () => {
    const copies = [
      ".sync-conflict-1",
      ".sync-conflict-20260101-101010-ABCDEFG",
      " (Sam's conflicted copy 2026-01-01)",
      " (In Konflikt stehende Kopie von Sam 2026-01-01)",
      " (conflicted copy 2026-01-01 101010)",
      " 2",
      " (1)",
      "-DESKTOP-4F2K9",
      "-Sams-MacBook-Pro",
    ].map((mark) => `memories/notes${mark}.yaml`);
    const memory = (name) => `metadata:\n  name: ${name}\nentries: []\n`;
    const { user, ok, errors } = await open({
      ...MAIN,
      "memories/notes.yaml": memory("notes"),
      "memories/notes 3.yaml": memory("third"),
      "memories/notes (conflict resolution).yaml": memory("peace"),
      "skills/knots 2/SKILL.md": SKILL,
    });
    await ok("get_element", { element_name: "notes" });
    user.write(filesOf(copies, memory("notes")));
    await expect
      .poll(async () => Object.keys(await errors()).sort())
      .toEqual([...copies, "skills/knots 2/SKILL.md"].sort());
    await ok("addEntry", { element_name: "notes", content: "Tide at six" });
    expect(user.read("memories/notes.yaml")).toContain("Tide at six");
    for (const element_name of ["knots", "third", "peace"]) await ok("get_element", { element_name });
    await ok("delete_element", { element_name: copies[0] });
    expect(user.has(copies[0])).toBe(false);
  });
});

test.each(["privacy_level: household", "retentionDays: forever"])(
  "a memory with %s is not imported, as it would not be valid",
  async (line) => {
    const user = world({}, RELAXED);
    writeFiles(user.project, { "memories/home.yaml": `metadata:\n  name: home\n  ${line}\nentries: []\n` });
    const { call } = await inProcess(user, "cli");
    expect((await call("validate_portfolio", { path: "memories" })).data.valid).toBe(false);
    expect((await call("import_elements", { path: "memories" })).data.items).toMatchObject([{ status: "invalid" }]);
  },
);
