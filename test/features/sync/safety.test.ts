import { readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { commitAll, git } from "../../support/git.ts";
import { fakeGitHub, TOKEN } from "../../support/github.ts";
import { inProcess } from "../../support/in-process.ts";
import { isPosix, md, RELAXED, ROOT, scratchFolder, world, writeFiles } from "../../support/world.ts";

const FILES = { "skills/note.md": md("name: note"), "skills/shelf/deep.md": md("name: deep") };

async function machine(files, remote) {
  const user = world(files, RELAXED);
  const { asPerson } = await inProcess(user);
  const request = ["sync_portfolio", { direction: "both", mode: "merge", remote }];
  return { ...user, sync: () => asPerson(...request) };
}

async function synced(files = FILES) {
  const remote = scratchFolder();
  await git(remote, "init", "-q", "--bare", "-b", "main");
  const user = await machine(files, remote);
  expect(await user.sync()).toMatchObject({ data: { pushed: Object.keys(files).length } });
  return { user, remote };
}

test.each([
  ["GITHUB_TOKEN", "[credential]"],
  ["troupe login", "[credential]"],
  ["GITHUB_TOKEN", '[credential "URL"]'],
])("a stale token from %s leaves the login that git saved under %s", async (source, section) => {
  const github = await fakeGitHub();
  await git(github.root, "init", "-q", "--bare", "sailor/p.git");
  const user = world(FILES, { ...github.env, GITHUB_TOKEN: "" });
  const login = `${github.url.replace("//", `//x-access-token:${TOKEN}@`)}\n`;
  writeFiles(user.home, {
    ".gitconfig": `${section.replace("URL", github.url)}\n\thelper = store\n`,
    ".git-credentials": login,
  });
  expect((await user.json(["sync", "--remote", `${github.url}/sailor/p.git`])).pushed).toBe(2);
  const saved = readFileSync(join(user.home, ".git-credentials"), "utf8");
  if (source === "troupe login") writeFiles(user.home, { ".troupe/github-token": `${github.url}\nstale\n` });
  const env = source === "GITHUB_TOKEN" ? { GITHUB_TOKEN: "stale" } : {};
  expect((await user.json.fails("UNAVAILABLE", ["sync"], { env })).error).toContain(`accept the token from ${source}`);
  expect([readFileSync(join(user.home, ".git-credentials"), "utf8"), saved.includes(TOKEN)]).toEqual([saved, true]);
});

test("a remote that was emptied is filled again, and nothing here is deleted", async () => {
  const { user, remote } = await synced();
  await git(remote, "update-ref", "-d", "refs/heads/main");
  expect((await user.sync()).data).toMatchObject({ pushed: 2, pulled: 0 });
  expect(user.has("skills/note.md")).toBe(true);
});

test.runIf(isPosix)("what cannot be looked into is named, and does not count as deleted", async () => {
  const { user } = await synced();
  rmSync(join(user.portfolio, "skills"), { recursive: true });
  symlinkSync("skills", join(user.portfolio, "skills"));
  user.write({ "personas/p.md": md("name: p") });
  expect((await user.sync()).data.files).toMatchObject([
    { path: "personas/p.md", action: "push" },
    { path: "skills", action: "skip", detail: expect.stringContaining("The folder cannot be read") },
  ]);
});

test("an unreadable file travels, but replaces no readable one", async () => {
  const { user, remote } = await synced();
  const other = await machine({}, remote);
  await other.sync();
  const broken = "---\nname: note\n";
  user.write({ "skills/note.md": broken, "skills/draft.md": `${broken}draft: true\n` });
  await user.sync();
  expect((await other.sync()).data.files).toMatchObject([
    { path: "skills/draft.md", action: "pull" },
    { path: "skills/note.md", action: "skip", detail: expect.stringContaining("never closed") },
  ]);
  expect(other.read("skills/note.md")).toBe(FILES["skills/note.md"]);
  user.write({ "skills/note.md": md("name: note", "Mended") });
  await user.sync();
  await other.sync();
  expect(other.read("skills/note.md")).toContain("Mended");
});

test("an unreadable file that may be private, and an excluded one, stay here", async () => {
  const { user } = await synced();
  user.configure("sync: {exclude: ['*-mine.md']}");
  user.write({ "skills/open.md": "---\nname: open\nlocal_only: true\n", "skills/all-mine.md": md("name: mine") });
  expect(await user.json(["sync"])).toMatchObject({ pushed: 0, skipped: 2 });
});

test("a new machine does not bring back a starter that was deleted on the remote", async () => {
  const path = "personas/debug-detective.md";
  const starter = { [path]: readFileSync(join(ROOT, "portfolio-starters", path)) };
  const { remote } = await synced({ ...FILES, ...starter });
  const clone = scratchFolder();
  await git(clone, "clone", "-q", remote, ".");
  rmSync(join(clone, path));
  await commitAll(clone);
  await git(clone, "push", "-q");
  expect((await (await machine(starter, remote)).sync()).data).toMatchObject({ pushed: 0, pulled: 2, skipped: 1 });
});
