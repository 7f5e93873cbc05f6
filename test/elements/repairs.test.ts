import { describe, expect, test } from "vitest";
import { decode, encode } from "../../src/elements/format/encoding.ts";
import { readLeniently } from "../../src/elements/format/repair.ts";

const indent = (text, width) => text.replace(/^/gm, " ".repeat(width));
const PLACES = {
  "under a key": [(text) => `outer:\n${indent(text, 2)}`, (data) => ({ outer: data })],
  "three deep": [(text) => `a:\n  b:\n    c:\n${indent(text, 8)}\n  z: 1`, (c) => ({ a: { b: { c }, z: 1 } })],
  "in a list's item": [
    (text) => `a:\n- first\n- id: 1\n${indent(text, 2)}\n- last`,
    (data) => ({ a: ["first", { id: 1, ...data }, "last"] }),
  ],
};

describe.each([
  ["a closing bracket in the key's column", 'args: [\n  "-y",\n  "x"\n]\nnext: 1', { args: ["-y", "x"], next: 1 }],
  ["a map's keys in the key's column", "env: {\nA: 1,\nB: [2]\n}", { env: { A: 1, B: [2] } }],
  ["a missing space", "type: string\ncategory:sea", { type: "string", category: "sea" }],
  ["an unquoted colon over two lines", "hint: Use when: tides\n  turn", { hint: "Use when: tides turn" }],
  ["a description that runs on", "description: One,\nand two.\nnext: 1", { description: "One, and two.", next: 1 }],
  ["a repeated key", "model: a\nmodel: a", { model: "a" }],
  [
    "two faults beside a block of text",
    "text: |\n  x: [\n\n  ]\nargs: [\n  1\n]\nhint: [a] [b]",
    { text: "x: [\n\n]\n", args: [1], hint: "[a] [b]" },
  ],
])("%s", (_fault, text, data) => {
  test.each(Object.keys(PLACES))("is repaired %s", (place) => {
    const [written, meant] = PLACES[place];
    expect(readLeniently(`${written(text)}\n`)).toMatchObject({ data: meant(data), repairs: [expect.anything()] });
  });
});

test("a policy's brackets are repaired", () => {
  const { data } = readLeniently("gatekeeper:\n  externalRestrictions:\n    denyPatterns: [\n      Bash:rm*,\n]\n");
  expect(data).toEqual({ gatekeeper: { externalRestrictions: { denyPatterns: ["Bash:rm*"] } } });
});

test.each([
  "gatekeeper:\n  deny: [a\n  allow: [b]\n",
  "entries:\n  - content: A code\n      privacyLevel: sensitive\n",
  "a:\n    b: [\n    ]\n  c: 1\n",
  "a:\n  b: 1\n  b: 2\n",
])("%j is not guessed at", (yaml) => {
  expect(() => readLeniently(yaml)).toThrow(/YAML/);
});

/** The text's bytes in a code page of one byte for each letter. */
function saved(text, page) {
  const letters = new TextDecoder(page).decode(Uint8Array.from({ length: 256 }, (_, byte) => byte));
  return Buffer.from([...text].map((letter) => letters.indexOf(letter)));
}

test.each([
  ["windows-1250", "Mów o przypływach"],
  ["windows-1250", "Śmiej się"],
  ["windows-1250", "Mluv o přílivu"],
  ["windows-1250", "Beszélj az időről"],
  ["windows-1250", "Vorbeşte despre maree"],
  ["windows-1251", "Да, это так"],
  ["windows-1253", "Για το νερό"],
  ["windows-1254", "Gelgit hakkında konuş"],
  ["macintosh", "Un café noir"],
])("text saved as %s is not taken for Western: %s", (page, text) => {
  expect(() => decode(saved(`One\n${text}`, page))).toThrow(
    expect.objectContaining({ line: 2, message: expect.stringContaining("encoding is in doubt") }),
  );
});

test.each([
  "L’été à Noël, où ça? Un cœur « naïf »",
  "Größe, Übermaß: 3 m³ für 5 € bei 20°C",
  "¿Qué año? ¡Sí, señor! 1º, nº 2, £5",
  "Informações não são lições, irmã",
  "Blåbærsyltetøy, smörgåsbord, hyvää päivää",
  "Það er þú, così è più",
])("Western text stays in its code page: %s", (text) => {
  const decoded = decode(encode(text, { encoding: "windows-1252", marked: false }));
  expect([decoded.text, decoded.encoding]).toEqual([text, "windows-1252"]);
});
