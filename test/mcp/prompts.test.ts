import { expect, test } from "vitest";
import { md, withPolicy, world } from "../support/world.ts";

const FILES = {
  "personas/p.md": md("name: Tide Expert\ndescription: Tides", "Use metres."),
  "personas/guard.md": withPolicy("guard", { deny: ["get_element"] }),
  "skills/twin.md": md("name: twin"),
  "templates/twin.md": md(
    "name: twin\nvariables: [{name: port, required: true, options: [Fowey, Falmouth, Looe]}, {name: crew, type: array}]",
    "{{port}} {{when}} {{crew}}",
  ),
};

test("personas, skills and templates are prompts with arguments and completion", async () => {
  const { client } = await world(FILES).connectInProcess();
  const { prompts } = await client.listPrompts();
  expect(prompts.map(({ name }) => name)).toEqual(["guard", "tide-expert", "twin-skill", "twin-template"]);
  expect(prompts[3].arguments.map(({ name, required }) => [name, required])).toEqual([
    ["port", true],
    ["crew", false],
    ["when", false],
  ]);
  const text = async (name, args) => (await client.getPrompt({ name, arguments: args })).messages[0].content.text;
  expect(await text("tide-expert", { task: "When is high water?" })).toBe("Use metres.\n\nWhen is high water?");
  expect(await text("twin-template", { port: "Looe", when: "now", crew: "a,b" })).toBe("Looe now a, b");
  await expect(text("twin-template", {})).rejects.toThrow(/port/);
  expect(
    (
      await client.complete({
        ref: { type: "ref/prompt", name: "twin-template" },
        argument: { name: "port", value: "f" },
      })
    ).completion.values,
  ).toEqual(["Fowey", "Falmouth"]);
});

test("getting a prompt passes the gatekeeper", async () => {
  const ai = await world(FILES).connectInProcess();
  await ai.activate("guard");
  await expect(ai.client.getPrompt({ name: "tide-expert" })).rejects.toThrow(/Gatekeeper/);
});

test("the list is paged, and announces changes", async () => {
  const user = world(Object.fromEntries(Array.from({ length: 120 }, (_, n) => [`skills/s${n}.md`, md(`name: s${n}`)])));
  const { client } = await user.connectInProcess();
  const first = await client.request({ method: "prompts/list", params: {} });
  const second = await client.request({ method: "prompts/list", params: { cursor: first.nextCursor } });
  expect([first.prompts.length, second.prompts.length, second.nextCursor]).toEqual([100, 20, undefined]);
  const announced = new Promise((resolve) =>
    client.setNotificationHandler("notifications/prompts/list_changed", resolve),
  );
  user.write({ "skills/new.md": md("name: new") });
  expect(await announced).toMatchObject({ method: "notifications/prompts/list_changed" });
});
