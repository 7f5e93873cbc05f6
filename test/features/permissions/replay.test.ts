import { join } from "node:path";
import { expect, test } from "vitest";
import { parsePolicy } from "../../../src/elements/policy.ts";
import { readRecording } from "../../../src/features/permissions/recording.ts";
import { draftTrial, replay } from "../../../src/features/permissions/replay.ts";
import { Call } from "../../../src/pipeline/call.ts";
import { activeHere } from "../../../src/workspace/scopes.ts";
import { inProcess } from "../../support/in-process.ts";
import { md, withPolicy, world, writeFiles } from "../../support/world.ts";

const jsonl = (...records) => records.map((record) => JSON.stringify(record)).join("\n");
const command = "make all";
const input = { command };

test.each([
  ["a list", "ls\r\n\n# note\n[ -f a ] && { b; }\n", ["ls", "[ -f a ] && { b; }"]],
  ["bash with times", "#1700000000\ngit \\\n push\n", ["git \\\n push"]],
  ["zsh", ": 1700000000:0;ls\n: 1700000001:2;if a\\\nthen b; fi\n", ["ls", "if a\nthen b; fi"]],
  ["fish", "- cmd: a\\nb \\\\n\n  when: 1\n  paths:\n    - x\n- cmd: ls\n", ["a\nb \\n", "ls"]],
  ["the output of history", "    1  ls\n    2  2024-01-02 10:00:00 7z x a\n", ["ls", "7z x a"]],
  ["a JSON list", '["ls", {"command": "pwd"}]', ["ls", "pwd"]],
])("reads %s", (_name, text, commands) => {
  const { calls, unreadable } = readRecording(text);
  expect(calls.map((call) => call.input.command)).toEqual(commands);
  expect(unreadable).toEqual([]);
});

const geminiTurn = {
  type: "gemini",
  toolCalls: [{ id: "1", name: "run_shell_command", args: input, result: [{ name: "x", args: {} }] }],
};

test.each([
  ["hook payloads", jsonl({ tool_name: "Bash", tool_input: input, cwd: "/p" }), { tool: "Bash", input, cwd: "/p" }],
  [
    "Claude Code",
    jsonl(
      { type: "assistant", message: { content: [{ type: "tool_use", id: "1", name: "Bash", input }] }, cwd: "/p" },
      { type: "call-started", toolUseId: "1", name: "Bash", input },
      { type: "user", message: { content: [{ type: "tool_result", content: [{ name: "x", input }] }] } },
    ),
    { tool: "Bash", input, cwd: "/p", line: 1 },
  ],
  [
    "Codex",
    jsonl(
      { type: "session_meta", payload: { cwd: "/p" } },
      { type: "event_msg", payload: { item: { id: "2", tool: "exec_command", arguments: {} } } },
      {
        type: "response_item",
        payload: { type: "function_call", name: "exec_command", arguments: '{"cmd":"ls"}', call_id: "1" },
      },
    ),
    { tool: "exec_command", input: { cmd: "ls" }, cwd: "/p", line: 3 },
  ],
  [
    "Codex's patches",
    jsonl({ payload: { type: "custom_tool_call", name: "apply_patch", input: command } }),
    { tool: "apply_patch", input },
  ],
  [
    "Codex's events",
    jsonl(
      ...["item.started", "item.completed"].map((type) => ({
        type,
        item: { id: "1", type: "command_execution", command },
      })),
    ),
    { tool: "Bash", input },
  ],
  ["Gemini CLI", jsonl(geminiTurn, geminiTurn), { tool: "run_shell_command", input }],
  [
    "Gemini CLI as one document",
    JSON.stringify({ messages: [geminiTurn] }, null, 2),
    { tool: "run_shell_command", input },
  ],
  [
    "Copilot CLI",
    jsonl(
      { type: "session.start", data: { context: { cwd: "/p" } } },
      { type: "assistant.message", data: { toolRequests: [{ toolCallId: "1", name: "bash", arguments: input }] } },
      { type: "hook.start", data: { input: { toolName: "bash", toolArgs: input } } },
      { type: "tool.execution_start", data: { toolCallId: "1", toolName: "bash", arguments: input } },
    ),
    { tool: "bash", input, cwd: "/p" },
  ],
  [
    "opencode",
    JSON.stringify(
      {
        info: { directory: "/p" },
        messages: [{ parts: [{ type: "tool", tool: "bash", callID: "1", state: { input } }] }],
      },
      null,
      2,
    ),
    { tool: "bash", input, cwd: "/p" },
  ],
])("finds each call once in a transcript of %s", (_name, text, call) =>
  expect(readRecording(text)).toMatchObject({ calls: [call], unreadable: [] }),
);

test("reads the calls in a model's script, and counts one that only running it would tell", () => {
  const script = [
    "const patch = `a\nb`;",
    `text(await tools.exec_command({cmd: 'echo "tools.x()" \\'a\\'', yield_time_ms: 5,}));`,
    "await tools.apply_patch(patch); await tools.exec_command({cmd: dir + 'x'});",
  ].join("\n");
  const { calls, unreadable } = readRecording(jsonl({ type: "custom_tool_call", name: "exec", input: script }));
  expect(calls.map(({ tool, input: given }) => [tool, given])).toEqual([
    ["exec_command", { cmd: `echo "tools.x()" 'a'`, yield_time_ms: 5 }],
    ["apply_patch", { command: "a\nb" }],
  ]);
  expect(unreadable).toEqual([1]);
});

test("broken lines and broken calls are counted", () => {
  const broken = jsonl(
    { type: "function_call", name: "shell", arguments: '{"cmd' },
    { type: "tool_use", name: "Bash" },
  );
  const { calls, ...rest } = readRecording(`${jsonl(input, { type: "summary" })}\n{"tool":"Ba\nnoise\n${broken}`);
  expect(calls).toHaveLength(1);
  expect(rest).toEqual({ unreadable: [3, 4, 5, 6], otherRecords: 1 });
  expect(readRecording("ls\n\0\0\0\n").unreadable).toEqual([2]);
});

const externalRestrictions = { denyPatterns: ["Bash:git push*", "Edit(/gen/**)"], confirmPatterns: ["Bash:curl *"] };

test("sums up a history under an element or under what is active, and stores nothing", async () => {
  const user = world({
    "skills/g.md": withPolicy("g", { externalRestrictions }),
    "ensembles/all.md": md("name: all\nelements: [g]"),
  });
  const lines = [
    "ls",
    "git push",
    "git push",
    "make && git push -f",
    "curl -H 'Authorization: Bearer abcdef0123456789abcdef' x",
    '{"tool',
  ];
  writeFiles(user.project, { history: lines.join("\n") });
  expect((await user.json.fails("INVALID_INPUT", ["explain", "--replay", "history"])).error).toMatch(/No policy/);
  const tried = await user.json(["explain", "--replay", "history", "all"]);
  expect(tried).toMatchObject({ policies: ["g"], total: 5, denied: 3, asked: 1, passed: 1, unreadable_lines: [6] });
  expect(tried.rules[0]).toMatchObject({
    rule: "denyPatterns: Bash:git push*",
    count: 3,
    examples: [{ line: 2 }, { line: 4 }],
  });
  expect(JSON.stringify(tried)).not.toContain("abcdef0123");

  const { call } = await inProcess(user, "cli");
  expect((await call("get_audit_trail")).data.items).toEqual([]);
  await user.cli(["activate", "g"]);
  const { stdout } = await user.cli(["explain", "--replay", "-"], { input: lines.join("\n") });
  expect(stdout).toMatch(/^5 calls under g: 3 \(60%\) denied.*line 4: make && git push -f.*not judged: 1 \(line 6\)/s);
  expect((await call("get_pending_cli_approvals")).data.count).toBe(0);
});

test("a draft policy judges each call at the project that it was made in", async () => {
  const user = world({});
  const { troupe, caller } = await inProcess(user, "console");
  const { services, workspace } = troupe;
  const context = new Call(
    services,
    caller,
    services.registry.get("explain_permission"),
    await activeHere(workspace, user.project),
  );
  const calls = ["gen/a", "src/a"].map((file_path) => ({
    tool: "Edit",
    input: { file_path },
    cwd: join(user.home, "other"),
  }));
  const trial = draftTrial("draft", parsePolicy("skill", { gatekeeper: { externalRestrictions } }));
  expect(await replay(context, calls, trial)).toMatchObject({
    denied: 1,
    passed: 1,
    rules: [{ examples: [{ call: "gen/a" }] }],
  });
});
