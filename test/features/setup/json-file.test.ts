import fc from "fast-check";
import { expect, test } from "vitest";
import { jsonFile } from "../../../src/features/setup/json-file.ts";

const gap = fc.constantFrom("", " ", "\n", "\r\n\t", " /* a, } */ ", ' // "b",\n');
const commentsIn = (text) => text.match(/\/\* a, \} \*\/|\/\/ "b",/g);

test("setting and removing an entry changes no other value and loses no comment", () => {
  const names = fc.shuffledSubarray(["a", "troupe", "z"]);
  fc.assert(
    fc.property(names, fc.infiniteStream(gap), fc.boolean(), (keys, gaps, trailing) => {
      const next = () => gaps.next().value;
      const members = keys.map((key) => `${next()}"${key}": {}${next()}`).join(",");
      const text = `${next()}{${next()}"s": {${members}${trailing && members ? "," : ""}${next()}}${next()}}${next()}`;
      const { troupe: _old, ...others } = jsonFile.read(text).s;
      const set = jsonFile.set(text, ["s", "troupe"], { args: ["$&", "é\n"] });
      expect(jsonFile.read(set)).toEqual({ s: { ...others, troupe: { args: ["$&", "é\n"] } } });
      for (const removed of [set, text].map((one) => jsonFile.remove(one, ["s", "troupe"]))) {
        expect(jsonFile.read(removed).s ?? {}).toEqual(others);
        expect([commentsIn(set), commentsIn(removed)]).toEqual([commentsIn(text), commentsIn(text)]);
      }
    }),
    { seed: 10, numRuns: 1000 },
  );
});

test("of a key that is given twice, the one that counts is changed", () => {
  const text = jsonFile.set('{"servers": {"a": 1}, "servers": {"b": 2}}', ["servers", "troupe"], 3);
  expect(JSON.parse(text)).toEqual({ servers: { b: 2, troupe: 3 } });
});
