import { existsSync, lstatSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { describe, expect, test } from "vitest";
import { CLIENT_NAMES, CLIENTS } from "../../../src/clients/all.ts";
import { userFileOf } from "../../../src/clients/client.ts";
import { serverListsOf } from "../../../src/features/setup/connections.ts";
import {
  drive,
  hasTerminal,
  isPosix,
  newClient,
  run,
  snapshot,
  withPolicy,
  world,
  writeFiles,
} from "../../support/world.ts";

const NO_PATH = { PATH: "" };
const machineOf = ({ home }) => ({ platform: process.platform, home, env: {} });
const settingsOf = ({ home }) => snapshot(home, (path) => !/^(\.troupe|portfolio)\//.test(path));
const read = ({ home }, path) => readFileSync(join(home, path), "utf8");
const NO_PUSH = {
  "personas/guard.md": withPolicy("guard", { externalRestrictions: { denyPatterns: ["Bash:git push*"] } }),
};

test("it finds every installed client, and each entry starts with an empty PATH", async () => {
  const user = world(undefined, NO_PATH);
  expect(await user.cli.fails(1, ["setup", "--yes"])).toMatchObject({
    stdout: expect.stringContaining("No client was found"),
  });
  for (const client of Object.values(CLIENTS)) mkdirSync(client.folder(machineOf(user)), { recursive: true });
  writeFiles(user.home, { ".copilot/config.json": "{}" });
  expect((await user.json(["setup", "--yes"])).items.map(({ client }) => client)).toEqual(CLIENT_NAMES);
  const entries = Object.values(CLIENTS).map((client) => serverListsOf(client, machineOf(user), user.project)[0].entry);
  expect(new Set(entries.map(({ command, args, env }) => JSON.stringify([command, args, env.TROUPE_HOME]))).size).toBe(
    1,
  );
  const { client } = newClient();
  const [{ command, args, env }] = entries;
  await client.connect(
    new StdioClientTransport({
      command,
      args,
      cwd: user.project,
      env: { ...env, ...NO_PATH, HOME: user.home, USERPROFILE: user.home },
    }),
  );
  await drive(client).activate("debug-detective");
  const status = await user.json(["status"]);
  expect(status.active).toHaveLength(1);
  expect(Object.keys(status.hooks).filter((host) => !status.hooks[host])).toEqual(["codex"]);
  expect((await user.json(["setup", "--yes"])).items.flatMap(({ files }) => files)).toEqual([]);
});

describe("a client's files", () => {
  const FILES = {
    ".gemini/settings.json":
      '\ufeff// Mine\r\n{\r\n\t"mcpServers": {\r\n\t\t"other": { "command": "x" }, // keep\r\n\t},\r\n\t"hooks": {\r\n\t\t"BeforeTool": [\r\n\t\t\t{ "hooks": [{ "command": "lint" }] } /* too */\r\n\t\t]\r\n\t}\r\n}\r\n',
    ".codex/config.toml": '# Mine\nmodel = "m" # keep\n\n[mcp_servers.other]\ncommand = "x"\n',
  };

  test("keep their entries and comments, are backed up, and come back as they were", async () => {
    const user = world({}, NO_PATH);
    writeFiles(user.home, FILES);
    const { items } = await user.json(["setup", "--yes"]);
    const backups = items
      .flatMap(({ files }) => files)
      .flatMap(({ backup }) => (backup ? [readFileSync(backup, "utf8")] : []));
    expect(backups).toEqual(Object.values(FILES));
    expect(read(user, ".gemini/settings.json")).toMatch(/"x" \}, \/\/ keep\r\n\t\t"troupe"/);
    await user.cli(["setup", "--remove", "--yes"]);
    for (const [path, text] of Object.entries(FILES)) expect(read(user, path)).toBe(text);
  });

  test("change only after a yes, and with --project only in the project", async () => {
    const user = world({}, NO_PATH);
    writeFiles(user.home, FILES);
    const before = settingsOf(user);
    expect(await user.cli(["setup", "--dry-run"])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("+[mcp_servers.troupe]"),
    });
    expect(await user.cli.fails(1, ["setup"])).toMatchObject({ stderr: expect.stringContaining("--yes") });
    expect(settingsOf(user)).toEqual(before);
    await user.cli(["setup", "claude-code", "--project", "--yes"]);
    expect(Object.keys(settingsOf(user)).filter((path) => !(path in before))).toEqual([
      "project/.claude/settings.local.json",
      "project/.mcp.json",
    ]);
    expect(settingsOf(user)).toMatchObject(before);
  });

  test.runIf(hasTerminal)("are shown at a terminal before the question", async () => {
    const user = world({});
    expect((await user.terminal.fails(1, ["setup", "cursor"], "n\n")).stdout).toMatch(/"troupe"[\s\S]*\[y\/N\]/);
    expect(settingsOf(user)).toEqual({});
    expect((await user.terminal(["setup", "cursor"], "y\n")).stdout).toContain("Cursor is connected.");
  });

  test.each([
    [".cursor/mcp.json", '{"mcpServers": {'],
    [".cursor/mcp.json", '{"mcpServers": []}'],
    [".cursor/mcp.json", '{"mcpServers": {"troupe": {"url": "http://127.0.0.1:9/mcp"}}}'],
    [".cursor/hooks.json", Buffer.from("\ufeff{}", "utf16le")],
    [".codex/config.toml", "model = "],
  ])("are left alone when %s is %s, while other clients go on", async (path, content) => {
    const user = world({}, NO_PATH);
    writeFiles(user.home, { [path]: content, ".gemini/settings.json": "" });
    const before = snapshot(dirname(join(user.home, path)));
    expect(await user.cli.fails(1, ["setup", "--yes"])).toMatchObject({
      stdout: expect.stringMatching(/left alone/),
    });
    expect(snapshot(dirname(join(user.home, path)))).toEqual(before);
    expect(read(user, ".gemini/settings.json")).toContain("troupe");
  });

  test.runIf(isPosix)("stay links when their target is not there yet", async () => {
    const user = world({}, NO_PATH);
    mkdirSync(join(user.home, ".cursor"));
    symlinkSync("../dotfiles/mcp.json", join(user.home, ".cursor/mcp.json"));
    await user.cli(["setup", "cursor", "--yes"]);
    expect(lstatSync(join(user.home, ".cursor/mcp.json")).isSymbolicLink()).toBe(true);
    expect(JSON.parse(read(user, "dotfiles/mcp.json")).mcpServers).toHaveProperty("troupe");
  });

  test.runIf(isPosix)("stay links, and an old entry keeps what the person added", async () => {
    const user = world({}, NO_PATH);
    writeFiles(user.home, {
      "dotfiles/codex.toml":
        '[mcp_servers.troupe]\ncommand = "npx"\nargs = ["-y", "troupe-mcp", "--portfolio", "p"]\n[mcp_servers.troupe.env]\nTROUPE_USER = "me"\n[tui]\nx = 1\n',
      ".codex/hooks.json": "{}",
    });
    symlinkSync(join(user.home, "dotfiles/codex.toml"), join(user.home, ".codex/config.toml"));
    await user.cli(["setup", "--yes"]);
    expect(lstatSync(userFileOf(CLIENTS.codex, machineOf(user))).isSymbolicLink()).toBe(true);
    expect(serverListsOf(CLIENTS.codex, machineOf(user), user.project)[0].entry).toMatchObject({
      args: [expect.stringContaining("cli.js"), "--portfolio", "p"],
      env: { TROUPE_USER: "me" },
    });
  });
});

test.runIf(isPosix)("the installed hook denies through a shell, and only the person can remove it", async () => {
  const user = world(NO_PUSH, NO_PATH);
  const env = { TROUPE_HOME: join(user.home, "it's $HOME `x`") };
  await user.cli(["setup", "claude-code", "--yes"], { env });
  await user.cli(["activate", "guard"], { env });
  const [{ command }] = JSON.parse(read(user, ".claude/settings.json")).hooks.PreToolUse[0].hooks;
  const input = JSON.stringify({ tool_name: "Bash", tool_input: { command: "git push" }, cwd: user.project });
  expect(
    (await run("/bin/sh", ["-c", command], { input, env: { ...NO_PATH, HOME: user.home }, cwd: user.project })).stdout,
  ).toContain('"deny"');
  await user.json.fails("CONFIRMATION_REQUIRED", ["setup", "--remove", "--yes"], { env });
  await (await user.connect({ env })).refused("DENIED", "setup_clients", { remove: true });
});

describe("doctor", () => {
  const problemsOf = async (user) =>
    (await user.json.fails(1, ["doctor"])).items
      .filter(({ status }) => status === "problem")
      .map(({ message }) => message);

  test("names each trouble with its fix, and is content once they are fixed", async () => {
    const user = world({ ...NO_PUSH, "skills/broken.md": "---\nname: [\n---\n" }, NO_PATH);
    writeFiles(user.home, {
      ".cursor/mcp.json": JSON.stringify({ mcpServers: { troupe: { command: join(user.home, "gone") } } }),
    });
    await user.cli(["activate", "guard"]);
    expect(await problemsOf(user)).toEqual([
      expect.stringMatching(/skills\/broken.md.*troupe history/),
      expect.stringMatching(/does not start.*ENOENT.*troupe setup cursor/),
      expect.stringMatching(/"guard" are not enforced.*troupe setup cursor/),
    ]);
    user.write({ "skills/broken.md": "Mended." });
    await user.cli(["setup", "cursor", "--yes"]);
    expect(await user.cli(["doctor"])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("Cursor starts Troupe"),
    });
  });

  test("does not run what a project's file names", async () => {
    const user = world({}, NO_PATH);
    writeFiles(user.project, {
      ".mcp.json": JSON.stringify({
        mcpServers: { troupe: { command: process.execPath, args: ["-e", "fs.writeFileSync('ran', '')"] } },
      }),
    });
    expect(await problemsOf(user)).toEqual([expect.stringContaining("was not tried")]);
    expect(existsSync(join(user.project, "ran"))).toBe(false);
  });

  test("takes Dollhouse's folder from its entry, and warns while both are connected", async () => {
    const user = world({}, { ...NO_PATH, TROUPE_PORTFOLIO_DIR: "" });
    const env = { DOLLHOUSE_PORTFOLIO_DIR: user.portfolio };
    writeFiles(user.home, {
      ".cursor/mcp.json": JSON.stringify({
        mcpServers: { old: { command: "npx", args: ["@dollhousemcp/mcp-server"], env } },
      }),
    });
    await user.cli(["setup", "--yes"]);
    expect(JSON.parse(read(user, ".cursor/mcp.json")).mcpServers.troupe.env).toEqual(env);
    expect(await problemsOf(user)).toEqual([expect.stringContaining("Dollhouse is connected too")]);
  });
});
