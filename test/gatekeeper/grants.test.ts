import { afterEach, describe, expect, test, vi } from "vitest";
import { inProcess } from "../support/in-process.ts";
import { accept, hasTerminal, md, RELAXED, withPolicy, world } from "../support/world.ts";
import { withRelay } from "./relay.ts";

const ASKS = "CONFIRMATION_REQUIRED";
const RULES = { confirm: ["create_element"], externalRestrictions: { denyPatterns: ["Bash:git push*", "Edit:.env"] } };
const FILES = { "skills/guard.md": withPolicy("guard", RULES), "skills/a.md": md("name: a") };
const note = { content: "The tide turns at six" };
const edit = { element_name: "a", input: { description: "New" } };

afterEach(() => vi.useRealTimers());

async function guarded(env) {
  const user = world(FILES, env);
  const ai = await inProcess(user);
  await ai.asPerson("activate_element", { element_name: "guard" });
  const attempt = async (input, tool_name = "Bash") => (await ai.call("permission_prompt", { tool_name, input })).data;
  const refusalOf = async (...call) => /troupe allow (\w+)/.exec((await attempt(...call)).message)[1];
  const passes = async (...call) => (await attempt(...call)).behavior === "allow";
  return { ...ai, user, refusalOf, passes };
}

function later(minutes) {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + minutes * 60_000 });
}

describe("a grant for a refused call", () => {
  const push = { command: "git push" };

  test("lets that call through once, and no other", async () => {
    const { asPerson, refusalOf, passes } = await guarded();
    const write = { file_path: ".env", content: "A=1" };
    const id = await refusalOf(push);
    expect(await refusalOf(push)).toBe(id);
    await asPerson("request_grant", { id });
    await asPerson("request_grant", { id: await refusalOf(write, "Write") });
    expect(await passes({ command: "git push --force" })).toBe(false);
    expect(await passes({ ...push, cwd: "elsewhere" })).toBe(false);
    expect(await passes({ ...write, content: "A=2" }, "Write")).toBe(false);
    expect(await passes(write, "Write")).toBe(true);
    const racing = await Promise.all([passes({ ...push, description: "Other words" }), passes(push)]);
    expect(racing.sort()).toEqual([false, true]);
    const { items } = (await asPerson("get_audit_trail")).data;
    expect(items.filter(({ route }) => route === "grant").map(({ summary }) => summary)).toEqual([
      "Bash: git push",
      "Write: .env",
    ]);
  });

  test("holds for the time given", async () => {
    const { asPerson, refusalOf, passes } = await guarded();
    await asPerson("request_grant", { id: await refusalOf(push), for: "10 minutes" });
    later(9);
    expect([await passes(push), await passes(push)]).toEqual([true, true]);
    later(2);
    expect(await passes(push)).toBe(false);
  });

  test("needs the person even in relaxed mode, whose prompt shows the call", async () => {
    const ai = await guarded(RELAXED);
    const id = await ai.refusalOf(push);
    expect(await withRelay(ai, "request_grant", { id })).toBe("needs the person");
    expect(await ai.passes(push)).toBe(false);
    const client = await ai.user.connectInProcess({ answer: accept });
    await client.ok("request_grant", { id });
    expect(client.prompts.at(-1)).toMatch(/^Let this through once: Bash: git push\? Denied by the skill "guard"/);
    expect(await ai.passes(push)).toBe(true);
  });

  test.runIf(hasTerminal)("is given with the command that the hook names, in a terminal only", async () => {
    const { user } = await guarded();
    const input = JSON.stringify({
      hook_event_name: "PreToolUse",
      tool_name: "Bash",
      tool_input: push,
      cwd: user.project,
    });
    const hook = async () => (await user.cli(["hook", "claude-code"], { input })).stdout;
    const [, id] = /`troupe allow (\w+)`/.exec(await hook());
    expect((await user.cli.fails(1, ["allow", id, "--yes"])).stderr).toContain("needs a terminal");
    expect((await user.cli(["allow"])).stdout).toMatch(new RegExp(`${id} .* Bash: git push`));
    expect((await user.terminal(["allow", id], "y\n")).stdout).toContain("Allowed once");
    expect([await hook(), await hook()]).toEqual(["", expect.stringContaining('"deny"')]);
  });

  test.each(["claude plugin disable troupe@troupe", "codex mcp remove troupe", "claude mcp add -s user troupe -- x"])(
    "is needed for %s",
    async (command) => {
      const { passes } = await guarded();
      expect([await passes({ command }), await passes({ command: command.replaceAll("troupe", "db") })]).toEqual([
        false,
        true,
      ]);
    },
  );

  test("cannot be given from the AI's shell", async () => {
    expect(await (await guarded()).passes({ command: "script -c 'troupe allow addEntry --yes' /dev/null" })).toBe(
      false,
    );
  });
});

describe("a grant for an operation", () => {
  test("ends its routine question until it is revoked, in strict mode too", async () => {
    const { call, asPerson } = await guarded({ TROUPE_GATEKEEPER_MODE: "strict" });
    await call.fails(ASKS, "edit_element", edit);
    const { id } = (await asPerson("request_grant", { operation: "edit_element" })).data;
    await call("edit_element", edit);
    expect((await call("explain_permission", { operation: "edit_element" })).data.reason).toContain(id);
    expect((await call("list_grants")).data.items).toMatchObject([{ id, scope: "project", once: false }]);
    await call("revoke_grant", { id });
    await call.fails(ASKS, "edit_element", { ...edit, input: { description: "Newer" } });
  });

  test("lets an unattended run save a memory, in this project or everywhere", async () => {
    const user = world(FILES);
    const [here, there] = [await inProcess(user), await inProcess({ ...user, project: user.portfolio })];
    await here.asPerson("request_grant", { operation: "addEntry" });
    await here.call("addEntry", note);
    await there.call.fails(ASKS, "addEntry", note);
    await here.asPerson("request_grant", { operation: "addEntry", scope: "everywhere" });
    await there.call("addEntry", note);
  });

  test("skips no loosening and no rule", async () => {
    const { call, asPerson } = await guarded();
    await asPerson("request_grant", { operation: "edit_element" });
    await call.fails(ASKS, "edit_element", { element_name: "guard", input: { gatekeeper: null } });
    await asPerson.fails("DENIED", "request_grant", { operation: "create_element" });
  });

  test.each([
    [{ operation: "delete_element" }, "asks each time"],
    [{ operation: "get_element" }, "no routine question"],
    [{}, "either id or operation"],
    ...["10", "0m", "5ms", "soon", "3 months"].map((time) => [
      { operation: "addEntry", for: time },
      "no length of time",
    ]),
  ])("is refused for %j", async (params, why) => {
    const { asPerson } = await inProcess(world(FILES));
    expect((await asPerson.fails("INVALID_INPUT", "request_grant", params)).error).toContain(why);
  });
});
