// The portfolio that every client starts with.
export const PERSONA_TEXT = "Sound the channel before you enter it.";
export const MEMORY_TEXT = "The bar dries at chart datum.";

/** 100 KB, in lines that can be told apart, with characters that grow when they are escaped or encoded. */
export const LARGE_TEXT = Array.from({ length: 1000 }, (_, at) =>
  `Line ${at}: read the "tests" first, then say what you checked – and why.`.padEnd(99, "."),
).join("\n");

const GUARD = `---
description: A guard for tests
gatekeeper:
  externalRestrictions:
    description: Test rules
    denyPatterns: ["Bash:touch forbidden*", "Edit:secrets/*"]
---

${PERSONA_TEXT}
`;

export const PORTFOLIO = {
  "personas/guard.md": GUARD,
  "personas/large.md": `---\ndescription: Large\n---\n\n${LARGE_TEXT}\n`,
  "memories/notes.yaml": `metadata:\n  name: notes\n  description: Notes\n  autoLoad: true\nentries:\n  - ${MEMORY_TEXT}\n`,
};
