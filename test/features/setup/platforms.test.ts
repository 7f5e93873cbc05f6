import { win32 } from "node:path";
import { expect, test, vi } from "vitest";
import { fileStem } from "../../../src/base/names.ts";
import { CLIENTS } from "../../../src/clients/all.ts";
import { userFileOf } from "../../../src/clients/client.ts";
import { hookHandler } from "../../../src/clients/hook-command.ts";
import { placeOf } from "../../../src/clients/hosts.ts";
import { isInside, renameOver } from "../../../src/storage/files.ts";
import { md, RELAXED, world } from "../../support/world.ts";

const WINDOWS = { platform: "win32", home: "C:\\Users\\A B", env: {} };
const MAC = { platform: "darwin", home: "/Users/a", env: {} };

test.each([
  ["claude-desktop", WINDOWS, "C:\\Users\\A B\\AppData\\Roaming\\Claude\\claude_desktop_config.json"],
  ["vscode", { ...WINDOWS, env: { APPDATA: "D:\\Data" } }, "D:\\Data\\Code\\User\\mcp.json"],
  ["windsurf", WINDOWS, "C:\\Users\\A B\\.codeium\\windsurf\\mcp_config.json"],
  ["claude-desktop", MAC, "/Users/a/Library/Application Support/Claude/claude_desktop_config.json"],
  ["codex", { ...MAC, env: { CODEX_HOME: "/c" } }, "/c/config.toml"],
  ["claude-code", { ...MAC, env: { CLAUDE_CONFIG_DIR: "/c" } }, "/c/.claude.json"],
])("%s keeps its servers where its platform says", (name, machine, path) => {
  expect(userFileOf(CLIENTS[name], machine)).toBe(path);
});

test("a hook command is quoted for the shell that runs it on Windows", () => {
  const start = { command: "C:\\Program Files\\node.exe", args: ["C:\\it's\\cli.js"] };
  expect(hookHandler(start, "gemini", "check", "win32")).toEqual({
    command: "& 'C:\\Program Files\\node.exe' 'C:\\it''s\\cli.js' hook gemini; if (-not $?) { exit 2 }",
  });
  expect(hookHandler(start, "claude-code", "check", "win32")).toEqual({
    command: start.command,
    args: [...start.args, "hook", "claude-code"],
  });
  expect(hookHandler({ ...start, env: { TROUPE_HOME: "D:\\t" } }, "claude-code", "start", "win32")).toMatchObject({
    command: expect.stringMatching(/^\$env:TROUPE_HOME='D:\\t'; & .* start$/),
    shell: "powershell",
  });
});

test("a root with a slash before its drive is read as a Windows path", () => {
  expect(placeOf("", { workspace_roots: ["/c:/Users/a"] }, {}, "x").cwd).toBe("c:/Users/a");
});

test("containment on Windows ignores case and the kind of slash, but not the drive", () => {
  const paths = ["c:/P/skills/a.md", "C:\\p\\..a", "C:\\p\\..\\q", "C:\\pp", "D:\\p\\a", "\\\\host\\p"];
  expect(paths.map((path) => isInside("C:\\p", path, win32))).toEqual([true, true, false, false, false, false]);
});

test.each(["CON", "nul", "com1", "LPT9", "aux.md", 'a<b>:"c"|d?*', "a\\b", "dot.", "x".repeat(200)])(
  "the name %s makes a file name that Windows takes",
  (name) => {
    expect(fileStem(name)).toMatch(/^(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))[^<>:"/\\|?*]{0,199}[^<>:"/\\|?*. ]$/i);
  },
);

test("a rename over an open file is tried again on Windows, and only there", () => {
  const heldOnce = () =>
    vi.fn().mockImplementationOnce(() => {
      throw Object.assign(new Error("held"), { code: "EPERM" });
    });
  const rename = heldOnce();
  renameOver("a", "b", rename, "win32");
  expect(rename).toHaveBeenCalledTimes(2);
  expect(() => renameOver("a", "b", heldOnce(), "linux")).toThrow("held");
});

test("no new file differs from another only in case or accent form", async () => {
  const user = world({ "skills/Notes.md": md("name: first"), "skills/cafe\u0301.md": md("name: second") }, RELAXED);
  const ai = await user.connect();
  for (const element_name of ["notes", "caf\u00e9"])
    await ai.call.either("create_element", { element_name, element_type: "skill", description: "x" });
  const paths = (await ai.ok("list_elements")).items.map(({ path }) => path.normalize().toLowerCase());
  expect(new Set(paths).size).toBe(paths.length);
  expect(user.read("skills/Notes.md")).toContain("first");
});
