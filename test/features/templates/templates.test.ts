import { load } from "js-yaml";
import { expect, test } from "vitest";
import { checked } from "../../support/checked.ts";
import { inProcess } from "../../support/in-process.ts";
import { md, world } from "../../support/world.ts";

const attempt = checked(async (body, variables, head = "", params = {}, others = {}) => {
  const { call } = await inProcess(world({ "templates/t.md": md(`name: t\n${head}`, body), ...others }));
  return call.either("render", { element_name: "t", variables, ...params });
});
const render = async (...args) => (await attempt(...args)).data;

test.each([
  ["{{items}}", { items: "- tea\n- rice" }, "- tea\n- rice"],
  ["Hi {{ who }}", { who: "<b>&{{who}} $& \\" }, "Hi <b>&{{who}} $& \\"],
  ["{{a.b}} {{a}}{{n}}{{n}} {{list}} {{list.1}}", { a: { b: 0 }, n: 1, list: ["x", "y"] }, '0 {\n  "b": 0\n}11 x, y y'],
  ["{{#if on}}yes{{else}}no{{/if}}{{#unless on}}!{{/unless}}", { on: false }, "no!"],
  ['{{#if (eq mode "a")}}A{{else if other}}B{{/if}}', { mode: "a" }, "A"],
  [
    "{{#each rows}}\n{{@index}}. {{name}} of {{team}}\n{{/each}}",
    { team: "T", rows: [{ name: "a" }, { name: "b" }] },
    "0. a of T\n1. b of T\n",
  ],
  ["style={{color: 1}} \\{{kept}} C:\\{{dir}} {{log}}", { dir: "d", log: "L" }, "style={{color: 1}} {{kept}} C:\\d L"],
  ["{{#each list}}{{this}}{{unit}} {{/each}}", { list: [0, "", 2], unit: "m" }, "0m m 2m "],
  ["[{{constructor}}{{__proto__}}{{a.constructor.name}}]", { a: {} }, "[]"],
])("%j renders as given", async (body, variables, expected) => {
  expect((await render(body, variables)).content).toBe(expected);
});

const HOSTILE = `a: "b" 'c' <i>&\n- d # e\\`;

test("values are escaped for the output format, and only for it", async () => {
  const html = await render("<p>{{v}}</p>{{{raw}}}", { v: "<i>&\"'", raw: "<br>" }, "output_format: html");
  expect(html.content).toBe("<p>&lt;i&gt;&amp;&quot;&#39;</p><br>");
  const json = await render(
    '{"in": "x {{v}}", "list": {{list}}, "whole":{{v}}}',
    { v: HOSTILE, list: [1] },
    "output_format: json",
  );
  expect(JSON.parse(json.content)).toEqual({ in: `x ${HOSTILE}`, list: [1], whole: HOSTILE });
  const yaml = await render(
    "a: {{v}}\nb: x {{v}} # c\nc: \"{{v}}\"\nd: '{{v}}'\ne: |-\n  {{v}}\nf: [{{v}}]\ng: {{word}}",
    { v: HOSTILE, word: "plain" },
    "output_format: yaml",
  );
  expect(load(yaml.content)).toEqual({
    a: HOSTILE,
    b: `x ${HOSTILE}`,
    c: HOSTILE,
    d: HOSTILE,
    e: HOSTILE,
    f: [HOSTILE],
    g: "plain",
  });
  expect(yaml.content).toContain("g: plain");
});

test("variables have defaults, types, options and patterns, and all faults come at once", async () => {
  const head =
    "variables:\n- {name: a, required: true}\n- {name: b, required: true}\n- {name: n, type: number}\n- {name: o, options: [x], default: x}\n- {name: id, validation: '^\\d+$'}\n- {name: d, type: date, format: DD.MM.YYYY}";
  expect((await attempt.fails("INVALID_INPUT", "{{a}}", { n: "many", o: "y", id: "z" }, head)).error).toMatch(
    /missing: a, b.*"n".*number.*"o".*one of x.*"id".*match/,
  );
  expect(await render("{{o}} {{d}} {{extra}}", { a: 1, b: "", d: "2026-01-31" }, head)).toMatchObject({
    content: "x 31.01.2026 ",
    warnings: ["No value was given for: extra."],
  });
});

test("includes bring their defaults, and a cycle is refused", async () => {
  const others = {
    "templates/sign.md": md("name: Sign Off\nvariables: [{name: by, default: us}]", "From {{by}} {{x: 1}}"),
    "templates/loop.md": md("name: loop", "{{> t}}"),
  };
  expect((await render("{{y: 2}} {{> sign-off}}.", {}, "", {}, others)).content).toBe("{{y: 2}} From us {{x: 1}}.");
  expect((await attempt.fails("INVALID_ELEMENT", "{{> loop}}", {}, "", {}, others)).error).toContain("t -> loop -> t");
});

test("section mode renders the template part and returns the others raw", async () => {
  const body = "<template>Hi {{a}}</template>\n<style>p{{a}}</style>";
  expect((await render(body, { a: 1 }, "", { all_sections: true })).sections).toEqual({
    template: "Hi 1",
    style: "p{{a}}",
    script: "",
  });
});

test("size and time are bounded, and broken syntax is named", async () => {
  const list = Array(1000).fill(0);
  const nested = (inner) => `${"{{#each list}}".repeat(4)}${inner}${"{{/each}}".repeat(4)}`;
  await attempt.fails("TOO_LARGE", nested("x".repeat(100)), { list });
  await attempt.fails("TOO_LARGE", nested(""), { list });
  await attempt.fails(
    "TOO_LARGE",
    "{{a}}",
    { a: `${"a".repeat(60)}!` },
    "variables: [{name: a, validation: '^(a+)+$'}]",
  );
  expect((await attempt.fails("INVALID_ELEMENT", "{{#if a}}", {})).error).toContain("never closed");
});
