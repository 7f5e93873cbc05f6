import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "jsonc-parser";
import { expect, test } from "vitest";
import { CLIENTS } from "../../../src/clients/all.ts";
import { userFileOf } from "../../../src/clients/client.ts";
import { isPosix, run, withPolicy, world, writeFiles } from "../../support/world.ts";

const machine = (platform, env = {}) => ({ platform, home: platform === "win32" ? "C:\\U" : "/u", env });
const XDG = { XDG_CONFIG_HOME: "/x" };

test.each([
  ["devin", machine("darwin"), "/u/.config/devin/mcp_config.json"],
  ["devin", machine("darwin", XDG), "/x/devin/mcp_config.json"],
  ["devin", machine("win32"), "C:\\U\\AppData\\Roaming\\devin\\mcp_config.json"],
  ["zed", machine("linux", XDG), "/x/zed/settings.json"],
  ["zed", machine("darwin", XDG), "/u/.config/zed/settings.json"],
  ["zed", machine("win32"), "C:\\U\\AppData\\Roaming\\Zed\\settings.json"],
  ["cline", machine("win32"), "C:\\U\\.cline\\data\\settings\\cline_mcp_settings.json"],
  ["cline", machine("linux", { CLINE_DIR: "/c" }), "/c/data/settings/cline_mcp_settings.json"],
  ["cline", machine("linux", { CLINE_DIR: "/c", CLINE_DATA_DIR: "/d" }), "/d/settings/cline_mcp_settings.json"],
  ["cline", machine("linux", { CLINE_DATA_DIR: "/d", CLINE_MCP_SETTINGS_PATH: "/m.json" }), "/m.json"],
  ["kiro", machine("win32"), "C:\\U\\.kiro\\settings\\mcp.json"],
  ["kiro", machine("darwin", { KIRO_HOME: "/k" }), "/k/settings/mcp.json"],
])("%s keeps its servers where its platform and variables say", (name, on, path) => {
  expect(userFileOf(CLIENTS[name], on)).toBe(path);
});

const SERVERS =
  '{\n  "mcpServers": {\n    "other": { "command": "uvx", "disabled": false, "autoApprove": [] }\n  }\n}\n';
const LISTS = {
  ".cline/data/settings/cline_mcp_settings.json": SERVERS,
  ".config/devin/mcp_config.json": SERVERS,
  ".kiro/settings/mcp.json": SERVERS,
  ".config/zed/settings.json":
    '// My settings\n{\n  "context_servers": {\n    "other": { "url": "https://example.com/mcp" }, // work\n  },\n  /* larger */\n  "ui_font_size": 16,\n}\n',
};
const DEVIN_HOOKS = ".config/devin/config.json";
const FILES = {
  ...LISTS,
  [DEVIN_HOOKS]:
    '{\n  // Mine\n  "version": 1,\n  "hooks": {\n    "PreToolUse": [\n      { "matcher": "exec", "hooks": [{ "type": "command", "command": "lint" }] }\n    ]\n  }\n}\n',
};
const read = ({ home }, path) => readFileSync(join(home, path), "utf8");

test.runIf(isPosix)("Cline, Devin, Kiro and Zed are found, connected once, and left as they were", async () => {
  const user = world({}, { PATH: "" });
  writeFiles(user.home, FILES);
  const names = ["cline", "devin", "kiro", "zed"];
  expect((await user.json(["setup", "--yes"])).items.map(({ client }) => client)).toEqual(names);
  for (const path of Object.keys(LISTS)) {
    const servers = parse(read(user, path))[path.includes("zed") ? "context_servers" : "mcpServers"];
    expect(Object.keys(servers)).toEqual(["other", "troupe"]);
    expect(servers.troupe.args).toEqual([expect.stringMatching(/cli\.js$/)]);
  }
  expect((await user.json(["setup", "--yes"])).items.flatMap(({ files }) => files)).toEqual([]);
  const { stdout } = await user.cli(["doctor"]);
  for (const name of names) expect(stdout).toContain(CLIENTS[name].title);
  await user.cli(["setup", "--remove", "--yes"]);
  for (const [path, text] of Object.entries(FILES)) expect(read(user, path)).toBe(text);
});

test.runIf(isPosix)(
  "Devin's installed hook finds the project by its variable, and blocks where it cannot ask",
  async () => {
    const externalRestrictions = {
      denyPatterns: ["Bash:git push*", "Edit:secrets/*", "mcp__github__merge"],
      confirmPatterns: ["Bash:npm publish*"],
    };
    const user = world({ "personas/guard.md": withPolicy("guard", { externalRestrictions }) });
    await user.cli(["activate", "guard"]);
    await user.cli(["setup", "devin", "--yes"]);
    const [{ command }] = parse(read(user, DEVIN_HOOKS)).hooks.PreToolUse[0].hooks;
    const answer = async (tool_name, tool_input) => {
      const input = JSON.stringify({ hook_event_name: "PreToolUse", session_id: "s", tool_name, tool_input });
      const env = { HOME: user.home, DEVIN_PROJECT_DIR: user.project };
      const { stdout } = await run("/bin/sh", ["-c", command], { input, env, cwd: user.home });
      return stdout && JSON.parse(stdout);
    };
    const blocked = (text) => ({ decision: "block", reason: expect.stringContaining(text) });
    const [start] = parse(read(user, DEVIN_HOOKS)).hooks.SessionStart[0].hooks;
    const { stdout } = await run("/bin/sh", ["-c", start.command], {
      input: JSON.stringify({ hook_event_name: "SessionStart", source: "startup" }),
      env: { HOME: user.home, DEVIN_PROJECT_DIR: user.project },
      cwd: user.home,
    });
    expect(JSON.parse(stdout)).toEqual({
      hookSpecificOutput: { hookEventName: "SessionStart", additionalContext: expect.stringContaining("guard") },
    });
    expect(await answer("exec", { command: "ls" })).toBe("");
    expect(await answer("exec", { command: "git push" })).toEqual(blocked("git push*"));
    expect(await answer("write_to_process", { text_input: "git push\n" })).toEqual(blocked("git push*"));
    expect(await answer("write", { file_path: "secrets/key" })).toEqual(blocked("secrets/*"));
    expect(await answer("mcp_call_tool", { server_name: "github", tool_name: "merge" })).toEqual(blocked("merge"));
    expect(await answer("exec", { command: "npm publish" })).toEqual(blocked("troupe approve"));
  },
);
