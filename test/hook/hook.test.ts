import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checked, exitStatus } from "../support/checked.ts";
import { hasTerminal, withPolicy, world, writeFiles } from "../support/world.ts";

const FILES = {
  "personas/safe.md": withPolicy("safe", {
    externalRestrictions: {
      description: "Care",
      denyPatterns: ["Bash:git push*"],
      confirmPatterns: ["Bash:npm publish*"],
    },
  }),
};
const claude = (command, cwd) => ({ hook_event_name: "PreToolUse", cwd, tool_name: "Bash", tool_input: { command } });
const preToolUse = (permissionDecision) => ({
  hookSpecificOutput: {
    hookEventName: "PreToolUse",
    permissionDecision,
    permissionDecisionReason: expect.stringContaining("safe"),
  },
});
const cursor = (permission) => ({ permission, user_message: expect.any(String), agent_message: expect.any(String) });
const gemini = { decision: "deny", reason: expect.any(String) };

async function restricted() {
  const user = world(FILES);
  await user.cli(["activate", "safe"]);
  const hook = checked(
    (host, event, options) => user.cli.either(["hook", host], { input: JSON.stringify(event), ...options }),
    exitStatus,
  );
  return { user, hook };
}

test.each([
  ["claude-code", claude, preToolUse("deny"), preToolUse("ask")],
  ["codex", claude, preToolUse("deny"), preToolUse("deny")],
  [
    "vscode",
    (command, cwd) => ({ cwd, tool_name: "run_in_terminal", tool_input: { command } }),
    preToolUse("deny"),
    preToolUse("ask"),
  ],
  [
    "copilot",
    (command, cwd) => ({ cwd, toolName: "bash", toolArgs: JSON.stringify({ command }) }),
    { permissionDecision: "deny", permissionDecisionReason: expect.any(String) },
    { permissionDecision: "ask", permissionDecisionReason: expect.any(String) },
  ],
  ["gemini", (command, cwd) => ({ cwd, tool_name: "run_shell_command", tool_input: { command } }), gemini, gemini],
  [
    "cursor",
    (command, cwd) => ({ hook_event_name: "beforeShellExecution", command, cwd }),
    cursor("deny"),
    cursor("ask"),
  ],
  [
    "cursor",
    (command, cwd) => ({
      hook_event_name: "preToolUse",
      tool_name: "Shell",
      tool_input: { command },
      workspace_roots: [cwd],
    }),
    cursor("deny"),
    cursor("deny"),
  ],
])("%s is answered in its own contract", async (host, event, denied, confirmed) => {
  const { user, hook } = await restricted();
  const reply = (command) => hook(host, event(command, user.project), { cwd: user.home });
  expect(await reply("ls")).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(JSON.parse((await reply("ls && git push")).stdout)).toEqual(denied);
  expect(JSON.parse((await reply("npm publish")).stdout)).toEqual(confirmed);
});

test("windsurf is answered by exit status", async () => {
  const { user, hook } = await restricted();
  const event = (command_line) => ({
    agent_action_name: "pre_run_command",
    tool_info: { command_line, cwd: user.project },
  });
  expect(await hook("windsurf", event("ls"))).toEqual({ status: 0, stdout: "", stderr: "" });
  expect((await hook.fails(2, "windsurf", event("git push"))).stderr).toContain("git push*");
});

test.runIf(hasTerminal)("where a host cannot ask, troupe approve lets the call through once", async () => {
  const { user, hook } = await restricted();
  const publish = async () => (await hook("codex", claude("npm publish", user.project))).stdout;
  const [, id] = /troupe approve (cli-[\w-]+)/.exec(await publish());
  expect((await user.terminal(["approve", id], "y\n")).status).toBe(0);
  expect(await publish()).toBe("");
  expect(await publish()).toContain("troupe approve");
});

test("the workspace is found from a subfolder, even one with its own", async () => {
  const { user, hook } = await restricted();
  const cwd = join(user.project, "a", "b");
  mkdirSync(cwd, { recursive: true });
  user.write({ "personas/open.md": withPolicy("open", { externalRestrictions: { allowPatterns: ["*"] } }) });
  await user.cli(["activate", "open"], { cwd });
  expect((await hook("claude-code", claude("git push", cwd), { cwd })).stdout).toContain('"deny"');
  expect((await hook("claude-code", claude("git push", user.home), { cwd: user.home })).stdout).toBe("");
});

test("its own failure blocks, with a reason", async () => {
  const { user, hook } = await restricted();
  expect(await user.cli.fails(2, ["hook", "claude-code"], { input: "{broken" })).toMatchObject({
    stderr: expect.stringContaining("blocked"),
  });
  writeFiles(user.home, { ".troupe/state.db": "not a database, but long enough to be taken for one" });
  expect((await hook.fails(2, "claude-code", claude("ls", user.project))).stderr).toContain("damaged");
});

test("activation and status say whether a hook enforces the rules", async () => {
  const user = world(FILES);
  const ai = await user.connect();
  expect((await ai.activate("safe")).warnings[0]).toContain("no hook is installed");
  await user.cli(["setup", "claude-code", "--yes"]);
  expect((await user.json(["status"])).hooks).toMatchObject({ "claude-code": true, codex: false });
  expect(await ai.ok("get_effective_cli_policies")).toMatchObject({
    hookInstalled: true,
    combinedDenyPatterns: ["Bash:git push*"],
  });
});

test("the operations answer from the same engine", async () => {
  const { user } = await restricted();
  const ai = await user.connect();
  const bash = (command) => ({ tool_name: "Bash", input: { command } });
  expect(await ai.ok("evaluate_permission", { ...bash("a | git push"), platform: "windsurf" })).toMatchObject({
    allowed: false,
  });
  expect((await ai.tool("mcp_aql_read", bash("ls"))).data.behavior).toBe("allow");
  const { behavior, approvalRequest } = await ai.ok("permission_prompt", bash("npm publish"));
  expect(behavior).toBe("deny");
  expect((await ai.ok("get_pending_cli_approvals")).count).toBe(1);
  await ai.ok("approve_cli_permission", { request_id: approvalRequest.requestId, scope: "tool_session" });
  for (const command of ["npm publish", "npm publish --tag next"])
    expect((await ai.ok("permission_prompt", bash(command))).behavior).toBe("allow");
  expect((await ai.ok("permission_prompt", bash("git push"))).behavior).toBe("deny");
});

test("an editor's hook also applies what its server activated from the home folder", async () => {
  const user = world({
    "personas/p.md": withPolicy("p", { externalRestrictions: { denyPatterns: ["Edit:secrets/*"] } }),
  });
  await (await user.connect({ cwd: user.home })).activate("p");
  const input = JSON.stringify({
    tool_name: "Write",
    tool_input: { file_path: `${user.project}/secrets/a` },
    workspace_roots: [user.project],
  });
  expect((await user.cli(["hook", "cursor"], { input })).stdout).toContain('"deny"');
  expect((await user.cli(["hook", "claude-code"], { input })).stdout).toBe("");
});
