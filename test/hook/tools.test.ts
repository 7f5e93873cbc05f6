import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { TOOLS } from "../../src/clients/all.ts";
import { guardedSettings } from "../../src/clients/settings-files.ts";
import { decideTool } from "../../src/gatekeeper/tools/decide-tool.ts";
import { parseToolCall } from "../../src/gatekeeper/tools/tool-call.ts";
import { writeFiles } from "../support/world.ts";

const root = realpathSync(mkdtempSync(join(tmpdir(), "troupe-tools-")));
afterAll(() => rmSync(root, { recursive: true }));

function verdict(rules, tool, input = {}, server) {
  const external = { allow: [], confirm: [], deny: [], requireApproval: [], ...rules };
  const policy = { allow: [], confirm: [], deny: [], closedTypes: [], closedEndpoints: [], external };
  const active = [{ name: "p", type: "persona", path: "p.md", file: "/p/p.md", policy, granted: [], links: {} }];
  const call = parseToolCall({ tool, input, cwd: root, server }, TOOLS);
  const guarded = { home: "/h", portfolio: "/p", installation: "/i", ...guardedSettings(root, call) };
  return decideTool(call, { active, root, guarded }).verdict;
}

const deny = ["Bash:git push*", "Read:.env", "Edit:secrets/*", "WebFetch:domain:bad.test", "mcp__my_db-1__drop_all"];

test.each([
  ["send_to_terminal", { command: "git push" }],
  ["create_and_run_task", { task: { command: "git", args: ["push"] } }],
  ["write_bash", { input: "git push" }],
  ["fetch_webpage", { urls: ["https://good.test", "https://bad.test/a"], query: "x" }],
  ["web_fetch", { prompt: "Compare https://good.test with https://bad.test." }],
  ["read_many_files", { include: ["a.md", "**/.env"] }],
  ["grep_search", { query: "x", includePattern: ".env" }],
  ["grep_search", { pattern: "x", include_pattern: ".env" }],
  ["apply_patch", { patchText: "*** Add File: secrets/a\n+x" }],
  ["mcp__my_db-1__drop_all", {}],
  ["mcp_my_db-1_drop_all", {}],
  ["my_db-1-drop_all", {}],
  ["my_db-1_drop_all", {}],
  ["drop_all", {}, "my_db-1"],
  ["drop_all", {}, "*"],
])("a rule catches %s with %j", (tool, input, server) => {
  expect(verdict({ deny }, tool, input, server)).toBe("deny");
});

test.each([["other-drop_all"], ["drop_all", "other"], ["list_all", "*"]])(
  "an MCP rule leaves %s alone",
  (tool, server) => {
    expect(verdict({ deny }, tool, {}, server)).toBe("default");
  },
);

test("an allow list passes bookkeeping and Troupe's own tools, and must cover every address", () => {
  const allow = ["Bash:ls*", "WebFetch:domain:good.test"];
  const tools = `Skill TaskStop update_topic write_todos ask_user activate_skill invoke_agent clocksleep read_bash
    collaborationlist_agents collaborationspawn_agent list_bash troupe-mcp_aql_read troupe_mcp_aql_read get_errors
    get_terminal_output manage_todo_list todowrite other-tool`.split(/\s+/);
  expect(tools.filter((tool) => verdict({ allow }, tool) === "deny")).toEqual(["other-tool"]);
  expect(verdict({ allow }, "fetch_webpage", { urls: ["https://good.test"] })).toBe("allow");
  expect(verdict({ allow }, "fetch_webpage", { urls: ["https://good.test", "https://bad.test"] })).toBe("deny");
});

const SETTINGS =
  '{"model": "a", "hooks": {"x": 1}, "mcpServers": {"troupe": {"command": "n"}, "db": {"command": "d"}}}';
const write = (file_path, content) => ["Write", { file_path, content }];
const edit = (old_string, new_string) => ["Edit", { file_path: ".gemini/settings.json", old_string, new_string }];

test.each([
  ["default", ...edit('"a"', '"b"')],
  ["default", ...edit('"d"', '"e"')],
  ["default", ...write(".claude/settings.local.json", '{"model": "b"}')],
  ["default", ...write(".codex/config.toml", 'model = "b"')],
  ["deny", ...edit('"n"', '"true"')],
  ["deny", ...edit('"x": 1', '"x": 2')],
  ["deny", ...edit('"d"', '"troupe"')],
  ["deny", ...edit('"a",', '"a", /* breaks strict JSON */')],
  ["deny", ...edit('"A"', '"b"')],
  ["deny", ...write(".claude/settings.local.json", '{"disableAllHooks": true}')],
  ["deny", ...write("sub/.claude/settings.json", '{"env": {"TROUPE_HOME": "/x"}}')],
  ["deny", ...write(".github/copilot/settings.local.json", '{"disableAllHooks": true}')],
  ["deny", ...write(".vscode/settings.json", '{"chat.useHooks": false}')],
  ["deny", ...write(".codex/config.toml", "[features]\nhooks = false")],
  ["deny", ...write(".mcp.json", '{"mcpServers": {"troupe": {"command": "x"}}}')],
  ["deny", ...write("opencode.jsonc", '{"mcp": {"troupe": {"enabled": false}}}')],
  ["deny", ...write(".opencode/plugins/troupe.js", "")],
  ["deny", "Bash", { command: "echo {} > .mcp.json" }],
])("a restricted AI's change to a client's settings: %s for %s %j", (expected, tool, input) => {
  writeFiles(root, { ".gemini/settings.json": SETTINGS });
  expect(verdict({ deny }, tool, input)).toBe(expected);
});
