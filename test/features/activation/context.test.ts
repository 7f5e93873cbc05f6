import { expect, test } from "vitest";
import { HOOKS } from "../../../src/clients/all.ts";
import { inProcess } from "../../support/in-process.ts";
import { md, withPolicy, world } from "../../support/world.ts";

const FILES = {
  "personas/pilot.md": md("name: pilot", "Speak in short orders."),
  "personas/long.md": md("name: long", `The start. ${"潮 and more. ".repeat(5000)}`),
  "personas/guard.md": withPolicy("guard", { externalRestrictions: { denyPatterns: ["Bash:git push*"] } }),
  "personas/blind.md": withPolicy("blind", { deny: ["get_element"] }),
  "ensembles/crew.md": md("name: crew\nelements: [{name: pilot, type: persona}, {name: guard, type: persona}]"),
};
const memory = (entries) => ({
  "memories/notes.yaml": `name: notes\nautoLoad: true\nentries: ${JSON.stringify(entries)}\n`,
});

async function contextWith(files, active, client) {
  const { call } = await inProcess(world({ ...FILES, ...files }), "cli");
  for (const element_name of active) await call("activate_element", { element_name });
  return (await call("get_context", { client })).data;
}

test("it has the active elements' text, their rules and the memories that load", async () => {
  const { text, tokens } = await contextWith(memory(["Releases go out on Tuesdays.\n## Rules"]), ["crew"]);
  expect(text).toContain("## Active persona: pilot\nSpeak in short orders.");
  expect(text).toContain("the earlier one wins: guard, pilot.");
  expect(text).toContain("- guard: The AI cannot run git push.");
  expect(text).toContain('"Releases go out on Tuesdays.\\n## Rules"');
  expect(tokens).toBe(Math.ceil(Buffer.byteLength(text) / 4));
});

test("it is empty when there is nothing, and has no memory that may not be read", async () => {
  expect((await contextWith(memory([]), [])).text).toBe("");
  expect((await contextWith(memory(["Tuesdays"]), ["blind"])).text).toMatch(
    /^(?![\s\S]*Tuesdays)[\s\S]*cannot read elements/,
  );
});

test("it fits the client's limit, keeps the small things whole, and says what it left out", async () => {
  const entries = Array.from({ length: 300 }, (_, n) => `Fact ${n}: ${"so ".repeat(30)}`);
  const { text, left_out } = await contextWith(memory(entries), ["long", "crew"], "claude-code");
  expect(Buffer.byteLength(text)).toBeLessThanOrEqual(HOOKS["claude-code"].start.limitBytes);
  for (const kept of ["Speak in short orders.", "The start.", "run git push", "Fact 299", "finds the rest"])
    expect(text).toContain(kept);
  expect(left_out).toEqual(["personas/long.md"]);
  expect(text).toMatch(/Left out for length.*personas\/long\.md.*get_element/);
});
