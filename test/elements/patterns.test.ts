import { expect, test } from "vitest";
import { asTexts } from "../../src/base/fields.ts";
import { globMatches } from "../../src/base/glob.ts";
import { TimeBudget } from "../../src/base/time-budget.ts";
import { prepare, unbalancedBlock } from "../../src/elements/template/source.ts";
import { slowToCompile } from "../../src/storage/pattern-trial.ts";
import { rounds, seeded } from "../support/random.ts";
import { md, RELAXED, world } from "../support/world.ts";

const SLOW = String.raw`^(\w+\s?)+$`;
const HOSTILE = `${"a".repeat(60)}!`;
const declared = (validation) => JSON.stringify([{ name: "topic", validation }]);
const agent = (name, validation) =>
  md(`name: ${name}\ndescription: An agent\ngoal: {template: "Study {topic}", parameters: ${declared(validation)}}`);

test("a slow validation pattern is stopped and named, and sound ones still decide", async () => {
  const ai = await world(
    {
      "agents/slow.md": agent("slow", SLOW),
      "agents/knotted.md": agent("knotted", `${"(a*|b*)".repeat(40)}b`),
      "agents/sound.md": agent("sound", String.raw`^(?=.*\d)(\w)\1`),
      "templates/form.md": md(`name: form\ndescription: A form\nvariables: ${declared(SLOW)}`, "{{topic}}"),
    },
    RELAXED,
  ).connect();
  const start = (element_name, topic) => ({ element_name, parameters: { topic } });
  await ai.ok("execute_agent", start("sound", "aa1"));
  await ai.refused("INVALID_INPUT", "execute_agent", start("sound", "ab1"));
  await ai.ok("execute_agent", start("slow", "two words"));
  expect((await ai.refused("TOO_LARGE", "execute_agent", start("slow", HOSTILE))).error).toContain(SLOW);
  expect((await ai.refused("TOO_LARGE", "execute_agent", start("knotted", "b"))).error).toContain("(a*|b*)");
  const render = { element_name: "form", variables: { topic: HOSTILE } };
  expect((await ai.refused("TOO_LARGE", "render", render)).error).toContain(SLOW);
});

test("slow work draws on one reserve, and lets other work in between", async () => {
  const budget = new TimeBudget(slowToCompile);
  const order = [];
  const pieces = [1, 2, 3].map((n) =>
    budget
      .run({ what: "Matching", limitMs: 750, hint: "" }, (matches) => matches(SLOW, HOSTILE))
      .catch(({ message }) => order.push(n) && Number(/(\d+) ms/.exec(message)[1])),
  );
  void pieces[0].then(() => setImmediate(() => order.push("other")));
  const [first, second] = await Promise.all(pieces);
  expect(first).toBe(750);
  expect(second).toBeLessThan(750);
  expect(order.indexOf("other")).toBeLessThan(order.indexOf(3));
});

test("a glob matches what its regular expression does", () => {
  const below = seeded(31);
  const word = (letters, most) => Array.from({ length: below(most) }, () => letters[below(letters.length)]).join("");
  for (let round = 0; round < rounds(3000); round++) {
    const text = word("aaaaaaaB", round % 2 ? 8 : 150);
    const piece = () => [...text.slice(below(text.length + 1))].map((one) => (below(9) ? one : "?")).join("");
    const glob = round % 2 ? word("ab*?", 6) : `*${piece().slice(0, 70)}${word("ab", 2)}*${piece().slice(0, 5)}*`;
    const expected = new RegExp(`^${glob.replaceAll("?", ".").replaceAll("*", ".*")}$`, "i").test(text);
    expect(globMatches(glob, text), `${glob} on ${text}`).toBe(expected);
  }
});

// Read with backtracking, each of these would take many minutes.
test("long and repetitive text is read to its end", () => {
  const long = (unit) => unit.repeat(2_000_000 / unit.length);
  expect(asTexts(`${long(",")}a(b,c), d`)).toEqual(["a(b,c)", "d"]);
  expect(unbalancedBlock(`${long("{{!--")} {{#if a}}`)).toContain("never closed");
  expect([...prepare(`{{${long(" ")}{{a}}`, "text").variables.keys()]).toEqual(["a"]);
  expect([...prepare(long("{{#if a}}{{b}}"), "text").variables.keys()]).toEqual(["a", "b"]);
});
