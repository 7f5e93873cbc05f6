import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { describe, expect, test } from "vitest";
import plugin from "../../../.claude-plugin/plugin.json" with { type: "json" };
import manifest from "../../../package.json" with { type: "json" };
import { isPosix, newClient, run, withPolicy, world, writeFiles } from "../../support/world.ts";

const ROOT = resolve(import.meta.dirname, "../../..");
const PUSH = { tool_name: "Bash", tool_input: { command: "git push" } };

async function restricted() {
  const user = world({
    "personas/guard.md": withPolicy("guard", { externalRestrictions: { denyPatterns: ["Bash:git push*"] } }),
  });
  await user.cli(["activate", "guard"]);
  const env = { HOME: user.home, PATH: process.env.PATH, CLAUDE_PLUGIN_ROOT: ROOT };
  const hook = (event, payload = {}, more = {}) =>
    run.either("/bin/sh", ["-c", plugin.hooks[event][0].hooks[0].command], {
      input: JSON.stringify({ hook_event_name: event, cwd: user.project, ...payload }),
      env: { ...env, ...more },
      cwd: user.project,
    });
  const tools = async () => {
    const { command, args } = plugin.mcpServers.troupe;
    const { client } = newClient();
    const inRoot = args.map((word) => word.replace(/\$\{CLAUDE_PLUGIN_ROOT\}/, ROOT));
    await client.connect(new StdioClientTransport({ command, args: inRoot, env, cwd: user.project }));
    const offered = client.getServerCapabilities().tools;
    await client.close();
    return offered;
  };
  return { user, hook, tools };
}

test("the plugin has the package's version", () => expect(plugin.version).toBe(manifest.version));

describe.runIf(isPosix)("the plugin", () => {
  test.each([[[]], [["--project"]]])("does the work until setup %j has run, and then stays idle", async (flags) => {
    const { user, hook, tools } = await restricted();
    expect((await hook("PreToolUse", PUSH)).stdout).toContain('"deny"');
    expect((await hook("SessionStart")).stdout).toContain("guard");
    expect(await tools()).toBeDefined();
    await user.cli(["setup", "claude-code", "--yes", ...flags]);
    expect(await hook("PreToolUse", PUSH)).toEqual({ status: 0, stdout: "", stderr: "" });
    expect(await hook("SessionStart")).toEqual({ status: 0, stdout: "", stderr: "" });
    expect(await tools()).toBeUndefined();
  });

  test.each([
    ["whose program is gone", "cli.js", "gone/cli.js"],
    ["that sees only some tools", '".*"', '"Read"'],
  ])("does not give way to a hook %s", async (_title, from, to) => {
    const { user, hook } = await restricted();
    await user.cli(["setup", "claude-code", "--yes"]);
    const settings = readFileSync(join(user.home, ".claude/settings.json"), "utf8");
    writeFiles(user.home, { ".claude/settings.json": settings.replaceAll(from, to) });
    expect((await hook("PreToolUse", PUSH)).stdout).toContain('"deny"');
  });

  test("blocks tool calls without Node, or when it cannot be built", async () => {
    const { user, hook } = await restricted();
    expect((await hook("PreToolUse", PUSH, { PATH: user.project })).status).toBe(2);
    const copy = join(user.home, "plugin");
    for (const name of [".claude-plugin", "package.json"])
      cpSync(join(ROOT, name), join(copy, name), { recursive: true });
    expect(await hook("PreToolUse", PUSH, { CLAUDE_PLUGIN_ROOT: copy })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`Run \`npm ci\` in ${copy}`),
    });
  });

  test("builds itself from a checkout that has only its packages", async () => {
    const { user, hook } = await restricted();
    const copy = join(user.home, "a plugin");
    for (const name of [".claude-plugin", "package.json", "tsconfig.json", "scripts", "src", "web"])
      cpSync(join(ROOT, name), join(copy, name), { recursive: true });
    symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
    expect((await hook("PreToolUse", PUSH, { CLAUDE_PLUGIN_ROOT: copy })).stdout).toContain('"deny"');
  });

  test("counts as enforcing while it is installed and enabled", async () => {
    const { user } = await restricted();
    const enforces = async (enabled, installPath) => {
      writeFiles(user.home, {
        ".claude/settings.json": JSON.stringify({ enabledPlugins: { "troupe@troupe": enabled } }),
        ".claude/plugins/installed_plugins.json": JSON.stringify({ plugins: { "troupe@troupe": [{ installPath }] } }),
      });
      return (await user.json(["status"])).hooks["claude-code"];
    };
    expect([await enforces(true, ROOT), await enforces(false, ROOT), await enforces(true, user.home)]).toEqual([
      true,
      false,
      false,
    ]);
  });
});
