import { expect, test } from "vitest";
import { SyncLayout } from "../../../src/features/sync/local-files.ts";
import { mergeFile } from "../../../src/features/sync/merge.ts";
import { mergeLines } from "../../../src/features/sync/merge-lines.ts";
import { joinMoves } from "../../../src/features/sync/pairing.ts";
import { reconcile } from "../../../src/features/sync/reconcile.ts";
import { md } from "../../support/world.ts";

const PATH = "skills/note.md";
const layout = new SyncLayout([PATH, "skills/kit/SKILL.md"]);
const version = (path, text) => text && { path, bytes: Buffer.from(text), executable: false };
const TEXTS = {
  old: md("name: note", "one\ntwo"),
  mine: md("name: note", "ONE\ntwo"),
  theirs: md("name: note", "one\nTWO"),
  merged: md("name: note", "ONE\nTWO"),
  rival: md("name: note", "1\ntwo"),
  broken: "---\nname: note\n",
  worse: "---\nname: [\n",
};
const nameOf = (file) => Object.keys(TEXTS).find((name) => TEXTS[name] === file?.bytes.toString()) ?? "-";

// Direction and mode; base, local and remote; local and remote afterwards, and what else happens. "-" is no file.
test.each([
  ["both merge", "old mine mine", "mine mine"],
  ["both merge", "old mine old", "mine mine"],
  ["both merge", "old old theirs", "theirs theirs"],
  ["both merge", "- mine -", "mine mine"],
  ["both merge", "- - theirs", "theirs theirs"],
  ["both merge", "old - old", "- -"],
  ["both merge", "old old -", "- -"],
  ["both merge", "old - -", "- -"],
  ["both merge", "old - theirs", "theirs theirs"],
  ["both merge", "old mine -", "mine mine"],
  ["both merge", "old mine theirs", "merged merged, merged"],
  ["both merge", "old mine rival", "mine mine, copy of rival"],
  ["both merge", "- mine theirs", "mine mine, copy of theirs"],
  ["both merge", "old old broken", "old broken, skipped"],
  ["both merge", "old mine broken", "mine mine, copy of broken"],
  ["both merge", "- - broken", "broken broken"],
  ["both merge", "broken broken worse", "worse worse"],
  ["both merge", "old broken old", "broken broken"],
  ["both additive", "old - old", "- old, skipped"],
  ["both additive", "old old -", "old -, skipped"],
  ["both mirror", "- mine -", "mine mine"],
  ["both backup", "old mine old", "mine mine"],
  ["push merge", "old old theirs", "old theirs, skipped"],
  ["push merge", "old mine theirs", "mine theirs, skipped"],
  ["push merge", "old - theirs", "- theirs, skipped"],
  ["push merge", "old - old", "- -"],
  ["push merge", "old mine -", "mine mine"],
  ["pull merge", "old mine old", "mine old, skipped"],
  ["pull merge", "old mine -", "mine -, skipped"],
  ["pull merge", "old - theirs", "theirs theirs"],
  ["pull merge", "old mine theirs", "merged theirs, merged"],
  ["pull additive", "old - old", "old old"],
  ["push additive", "old old -", "old old"],
  ["push additive", "old - old", "- old, skipped"],
  ["pull mirror", "- mine -", "- -"],
  ["push mirror", "- - theirs", "- -"],
  ["pull mirror", "old mine theirs", "merged theirs, merged"],
  ["pull backup", "old mine theirs", "theirs theirs"],
  ["pull backup", "old mine broken", "mine broken, skipped"],
  ["push backup", "old mine theirs", "mine mine"],
  ["pull backup", "old old -", "old -, skipped"],
])("%s turns %s into %s", (course, sides, expected) => {
  const [direction, mode] = course.split(" ");
  const [base, local, remote] = sides.split(" ").map((name) => version(PATH, TEXTS[name]));
  const after = reconcile({ path: PATH, base, local, remote }, { direction, mode }, layout);
  const notes = [after.merged && "merged", after.copy && `copy of ${nameOf(after.copy)}`, after.skipped && "skipped"];
  expect([`${nameOf(after.local)} ${nameOf(after.remote)}`, ...notes.filter(Boolean)].join(", ")).toBe(expected);
  expect(after.absorbed).toBe(!after.skipped);
});

test("a pull does not undo a rename that was made here", () => {
  const [old, local] = [version(PATH, TEXTS.old), version("skills/moved.md", TEXTS.old)];
  const pair = { path: local.path, base: old, local, remote: old };
  expect(reconcile(pair, { direction: "pull", mode: "merge" }, layout).skipped).toContain("renamed");
});

const OTHER = md("name: other");
// Base, local and remote by path; then each pair as its path and the paths of its three sides.
test.each([
  ["a rename here", { a: [TEXTS.old, "", TEXTS.old], b: ["", TEXTS.old] }, ["b: a b a"]],
  ["a rename and an edit there", { a: [TEXTS.old, TEXTS.old], b: ["", "", TEXTS.theirs] }, ["b: a a b"]],
  ["two renames", { a: [TEXTS.old], b: ["", TEXTS.old], c: ["", "", TEXTS.old] }, ["c: a b c"]],
  ["a renamed file with no name", { a: ["Text", "", "Text"], b: ["", "Text"] }, ["b: a b a"]],
  ["one element made twice", { a: ["", TEXTS.mine], b: ["", "", TEXTS.theirs] }, ["b: - a b"]],
  ["two new elements", { a: ["", TEXTS.mine], b: ["", "", OTHER] }, ["a: - a -", "b: - - b"]],
  ["two new files of equal bytes", { a: ["", "Text"], b: ["", "", "Text"] }, ["a: - a -", "b: - - b"]],
  ["a delete and an unrelated file", { a: [TEXTS.old, "", TEXTS.old], b: ["", OTHER] }, ["a: a - a", "b: - b -"]],
  [
    "two deletes and one arrival",
    { a: ["Text", "", "Text"], b: ["Text", "", "Text"], c: ["", "Text"] },
    ["c: a c a", "b: b - b"],
  ],
  [
    "a bundled file with an element's name",
    { "kit/a": ["", TEXTS.mine], b: ["", "", TEXTS.theirs] },
    ["kit/a: - kit/a -", "b: - - b"],
  ],
])("pairing: %s", (_case, files, expected) => {
  const pairs = Object.entries(files).map(([stem, texts]) => {
    const path = `skills/${stem}.md`;
    const [base, local, remote] = texts.map((text) => version(path, text) || undefined);
    return { path, base, local, remote };
  });
  const stem = (file) => file?.path.slice("skills/".length, -".md".length) ?? "-";
  expect(
    joinMoves(pairs, layout).map(
      (pair) => `${stem(pair)}: ${[pair.base, pair.local, pair.remote].map(stem).join(" ")}`,
    ),
  ).toEqual(expected);
});

// A space stands for a line end.
test.each([
  ["a b c ", "A b c ", "a b C ", "A b C "],
  ["a b ", "A b ", "a B ", "A B "],
  ["a b ", "A b ", "A B ", "A B "],
  ["a b c ", "b c ", "a b c d ", "b c d "],
  ["a b c ", "a c ", "a c ", "a c "],
  ["a b ", "\xe9 b ", "a \xff ", "\xe9 \xff "],
  ["a b ", "A b ", "1 b ", undefined],
  ["a b c ", "a c ", "a B c ", undefined],
  ["a b c d ", "a d ", "a b C d ", undefined],
  ["a ", "a x ", "a y ", undefined],
  ["a b ", "a B", "a b c ", undefined],
  ["a b \0", "A b \0", "a B \0", undefined],
])("lines %j, changed to %j and to %j, merge as %j", (...texts) => {
  const [base, ours, theirs, merged] = texts.map((text) => text && Buffer.from(text.replaceAll(" ", "\n"), "latin1"));
  expect([mergeLines(base, ours, theirs), mergeLines(base, theirs, ours)]).toEqual([merged, merged]);
});

const memory = (entries, head = "") =>
  `name: m\n${head}entries:\n${entries.map((entry) => `  - {id: ${entry[0]}, content: ${entry}}\n`).join("")}`;
// An entry's id is its first letter.
test.each([
  ["additions unite", ["a"], ["a", "b"], ["a", "c"], ["a", "b", "c"]],
  ["a removal travels", ["a", "b"], ["a", "b", "c"], ["a"], ["a", "c"]],
  ["a removal here stays", ["a", "b"], ["a"], ["a", "b", "c"], ["a", "c"]],
  ["a correction here outweighs a removal", ["a", "b"], ["a", "b1"], ["a"], ["a", "b1"]],
  ["a correction there outweighs a removal", ["a", "b"], ["a"], ["a", "b2"], ["a", "b2"]],
  ["two corrections are both kept", ["a"], ["a1"], ["a2"], ["a1", "a2"]],
  ["an entry added on both sides is kept once", ["a", "b"], ["c", "a", "b"], ["a", "b", "c"], ["c", "a", "b"]],
])("in a memory, %s", (_case, ...sides) => {
  const [base, ours, theirs] = sides.map((entries) => Buffer.from(memory(entries)));
  const { bytes, clean } = mergeFile("memories/m.yaml", "memory", base, ours, theirs);
  expect([clean, [...bytes.toString().matchAll(/content: (\w+)/g)].map(([, text]) => text)]).toEqual([true, sides[3]]);
});

test.each([
  ["a derived value", "memories/m.yaml", (n) => memory(["a"], `modified: ${n}\n`), true],
  ["a description", "memories/m.yaml", (n) => memory(["a"], `description: v${n}\n`), false],
  ["a memory's body", "memories/m.md", (n) => md("name: m", `Version ${n}`), false],
  [
    "lines that are unreadable together",
    PATH,
    (n) => md(["a: 0", "gatekeeper: {deny: [clear]}\na: 0", "a: 0\ngatekeeper: {deny: [addEntry]}"][n]),
    false,
  ],
])("when both sides change %s, ours stays", (_case, path, text, clean) => {
  const [base, ours, theirs] = [0, 1, 2].map((n) => Buffer.from(text(n)));
  expect(mergeFile(path, layout.typeOf(path), base, ours, theirs)).toEqual({ bytes: ours, clean });
});
