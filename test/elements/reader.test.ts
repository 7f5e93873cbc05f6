import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { cleanElement } from "../../src/elements/clean.ts";
import { composeElement } from "../../src/elements/compose.ts";
import { editElement } from "../../src/elements/edit.ts";
import { ELEMENT_TYPES } from "../../src/elements/element.ts";
import { readElement } from "../../src/elements/read.ts";

const PATH = "personas/pilot.md";
const read = (file, type = "persona", path = PATH) => readElement(type, path, Buffer.from(file));
const meaning = (file) => ({ ...read(file).element, repairs: undefined });
const source = (file, type = "persona", path = PATH) => ({
  path,
  bytes: Buffer.from(file),
  element: read(file, type, path).element,
});
const RUNS = process.env.TROUPE_LONG_TESTS ? 20_000 : 200;

const CLEAN =
  "---\nname: pilot\ndescription: 'Café: two modes'\nversion: '1.10.0'\ncreated: '2026-01-31'\ntags: [a, b]\nargument-hint: '[city] [days]'\nautonomy:\n  riskTolerance: moderate\n---\nSteer — gently.\n";
const swap = (from, to) => CLEAN.replace(from, to);

describe.each([
  ["a byte-order mark", `\ufeff${CLEAN}`],
  ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
  ["UTF-16, big-endian and unmarked", Buffer.from(CLEAN, "utf16le").swap16()],
  ["Windows-1252", Buffer.from(swap("—", "\x97"), "latin1")],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["mixed line ends", CLEAN.replace("\n", "\r\n")],
  ["a blank line and comments first", `\n<!-- mine -->\n# note\n${CLEAN}`],
  ["capitalised keys", swap("name", "Name").replace("tags", "TAGS")],
  ["tab indents", swap("  risk", "\trisk")],
  ["curly quotes", swap("'Café: two modes'", "“Café: two modes”").replace("[a, b]", "[‘a’, “b”]")],
  ["a comma string", swap("[a, b]", "a, b")],
  ["an unquoted version", swap("'1.10.0'", "1.10")],
  ["another date spelling", swap("'2026-01-31'", "Jan 31, 2026")],
  ["an unquoted colon", swap("'Café: two modes'", "Café: two modes")],
  ["bracketed hints", swap("'[city] [days]'", "[city] [days]")],
  ["a folded description", swap("'Café: two modes'", ">-\n  Café:\n  two modes")],
  ["a description that runs on", swap("'Café: two modes'", "Café: two\nmodes")],
  ["an under-indented bracket", swap("[a, b]", "[\n  a,\n  b\n]")],
  ["no space after a colon", swap("name: ", "name:")],
])("a file with %s", (_name, file) => {
  test("gives the same element", () => expect(meaning(file)).toEqual(meaning(CLEAN)));

  test("can be edited without damage", () => {
    const edited = editElement(source(file), { author: "me", name: "mate" });
    expect(meaning(edited)).toEqual(meaning(swap("name: pilot", "name: mate\nauthor: me")));
    expect(meaning(editElement(source(edited), { author: null, name: "pilot" }))).toEqual(meaning(CLEAN));
    expect(editElement(source(editElement(source(file), { index: 3 })), { index: null })).toEqual(Buffer.from(file));
  });

  test("has a clean form that needs no repair", () => {
    expect(read(cleanElement(source(file)) ?? file).element).toEqual(read(CLEAN).element);
  });
});

test("a subagent's examples stay in its description", () => {
  const { element } = read(
    '---\nname: x\ndescription: Use it. Examples:\n\n<example>\nContext: A bug\nuser: "Fix it"\nassistant: "Sure"\n</example>\ntools: Read, Bash\ncolor: red\n---\nBody',
  );
  expect(element.description).toContain('user: "Fix it"');
  expect(element.metadata).toEqual({ tools: "Read, Bash", color: "red" });
});

test("without front matter the file's name and whole text are used, and an ambiguous date is left alone", () => {
  expect(read("# Title\n\n---\n\nText: more\n\n---\n").element).toMatchObject({
    name: "pilot",
    instructions: "# Title\n\n---\n\nText: more\n\n---",
  });
  expect(read("---\ncreated: 01/02/2024\n---\n").element.metadata.created).toBe("01/02/2024");
});

test.each([
  ["gatekeper:\n  deny: [x]", 3],
  ["gatekeeper:\n  denny: [x]", 4],
  ["gatekeeper:\ndeny: [x]", 4],
  ["gatekeeper:\n  deny: [“delete_*”]", 4],
  ["gatekeeper:\n  deny: [a, b\n  confirm: [c]", 5],
  ["gatekeeper:\n  deny:\n    - a\n     - b", 4],
  ["gatekeeper:\n  deny: [*_element]", 4],
  ["gatekeeper: {deny: [a]}\ngatekeeper: {deny: [b]}", 4],
  ["description: a: b\n  gatekeeper:\n    deny: [x]", 3],
  ["metadata:\n  gatekeeper: {deny: [x]}", 4],
  ["---\ngatekeeper:\n  deny: [x]", 4],
])("a doubtful policy is an error with its line: %j", (yaml, line) => {
  const { element, problem } = read(`---\nname: p\n${yaml}\n---\n`);
  expect(problem ?? element.policyFault).toMatchObject({ line });
});

const PIECES = [
  "---\n",
  "name: ",
  "description:",
  "gatekeeper:",
  "entries:",
  "\n",
  "\r\n",
  "  ",
  "\t",
  "- ",
  "[",
  "]",
  "{",
  "}",
  '"',
  "'",
  "&a ",
  "*a",
  "<<: ",
  "|",
  ">",
  "#",
  ": ",
  "!!binary ",
  "__proto__: ",
  "x",
  "\ufeff",
  "\0",
  "1e999",
  "? ",
];
const yamlish = fc
  .array(fc.constantFrom(...PIECES), { maxLength: 40 })
  .map((parts) => Buffer.from(`---\n${parts.join("")}\n---\n`));

test("the reader never throws, whatever the bytes", () => {
  const bytes = fc.oneof(
    fc.uint8Array({ maxLength: 300 }).map((array) => Buffer.from(array)),
    { weight: 5, arbitrary: yamlish },
  );
  fc.assert(
    fc.property(bytes, fc.constantFrom(...ELEMENT_TYPES), (file, type) => {
      const { element, problem } = readElement(type, type === "memory" ? "memories/m.yaml" : PATH, file);
      expect(element?.name ?? problem.message).toBeTruthy();
    }),
    { seed: 1, numRuns: RUNS * 6 },
  );
});

test.each(["\n", " ", "#\n", "<!--", "a:", "[", "- ", "---\n", "a: b: c\n", "\t", "(,", "{{> "])(
  "the reader does not hang on a megabyte of %j",
  (unit) => {
    const bulk = unit.repeat(1_000_000 / unit.length);
    for (const file of [bulk, `---\n${bulk}\n---\n`, `---\ndescription: a: ${bulk}\ntags: x${bulk}\n---\n`]) {
      const { element, problem } = read(file);
      expect(element ?? problem).toBeDefined();
    }
  },
);

const awkward = fc.oneof(
  fc.string({ unit: "binary", maxLength: 12 }),
  fc
    .array(fc.constantFrom(...PIECES, "no", "1.10", "~", "\u2028", "\r"), { maxLength: 6 })
    .map((parts) => parts.join("")),
);
const key = fc.constantFrom("shelf", "alpha", "beta", "nested");
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    awkward,
    fc.integer(),
    fc.boolean(),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(key, tie("value"), { noNullPrototype: true }),
  ),
}));
const fields = fc.dictionary(key, value, { noNullPrototype: true });

test("what is written reads back the same", () => {
  const draft = fc.record({
    type: fc.constantFrom("persona", "template", "ensemble"),
    description: awkward,
    instructions: awkward.filter((text) => text.trim() || !text),
    content: awkward,
    metadata: fields,
  });
  fc.assert(
    fc.property(draft, (given) => {
      expect(read(composeElement({ name: "n", ...given }), given.type).element).toMatchObject(given);
    }),
    { seed: 2, numRuns: RUNS },
  );
});

test("an edit changes only its target", () => {
  const [before, after] = ['---\n# top\nname:   "n" # why\n', "\n# tail\nlist: [ a,b ]\n---\nBody\n"];
  fc.assert(
    fc.property(value, fc.oneof(awkward, fc.array(value, { maxLength: 4 })), (old, next) => {
      const block = composeElement({ type: "persona", name: "n", metadata: { target: old } })
        .toString()
        .slice("---\nname: 'n'\n".length, -"---\n".length);
      const edited = editElement(source(before + block + after), { target: next }).toString();
      expect([edited.slice(0, before.length), edited.slice(-after.length)]).toEqual([before, after]);
      expect(read(edited).element.metadata).toEqual({ target: next, list: ["a", "b"] });
    }),
    { seed: 3, numRuns: RUNS },
  );
});
