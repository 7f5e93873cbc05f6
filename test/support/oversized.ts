import { LIMITS } from "../../src/base/limits.ts";

const skill = (more) => ["create_element", { element_name: "big", element_type: "skill", description: "x", ...more }];
const file = (head) => `---\n${head}\n---\nText`;
const laughs = Array.from({ length: 9 }, (_, n) => `k${n + 1}: &k${n + 1} [${Array(9).fill(`*k${n}`)}]`).join("\n");

export const FILES = {
  "memories/log.yaml": "metadata:\n  name: log\nentries: []\n",
  "memories/full.yaml": `metadata:\n  name: full\nentries:\n  - {id: a, timestamp: 2026-01-01, content: ${"x".repeat(LIMITS.memoryBytes - 1000)}}\n`,
  "skills/huge.md": "x".repeat(LIMITS.elementBytes + 1),
  "templates/loops.md":
    "---\nname: loops\n---\n{{#each a}}{{#each @root.a}}{{#each @root.a}}Some text.{{/each}}{{/each}}{{/each}}",
  "skills/nested.md": file(`a: ${"[".repeat(50_000)}${"]".repeat(50_000)}`),
  "skills/aliased.md": file(`a: &a 1\nb: [${Array(LIMITS.yamlAliases + 1).fill("*a")}]`),
  "skills/expanding.md": file(`k0: &k0 [x]\n${laughs}`),
  "agents/runner.md": "---\nname: runner\ngoal: Run\n---\nRun.",
};

/** A call past each stated limit. */
export const OVERSIZED = {
  "an element's file": skill({ instructions: "x".repeat(LIMITS.elementBytes + 1) }),
  "a file on disk": ["get_element", { element_name: "huge" }],
  "a memory's file": ["addEntry", { element_name: "full", content: "y ".repeat(2000) }],
  "a memory's entry": ["addEntry", { element_name: "log", content: "x".repeat(LIMITS.entryLength + 1) }],
  "a name": skill({ element_name: "n".repeat(LIMITS.nameLength + 1) }),
  "nesting in parameters": skill({ metadata: JSON.parse(`${'{"a":'.repeat(500)}1${"}".repeat(500)}`) }),
  "nesting in YAML": ["get_element", { element_name: "nested" }],
  "YAML aliases": ["get_element", { element_name: "aliased" }],
  "what aliases expand to": ["get_element", { element_name: "expanding" }],
  "rules in a policy": skill({
    gatekeeper: { deny: Array.from({ length: LIMITS.policyRules + 1 }, (_, n) => `r${n}`) },
  }),
  "a rule": skill({ gatekeeper: { deny: ["*a".repeat(LIMITS.patternLength)] } }),
  "bundled files": [
    "convert_skill_format",
    {
      direction: "agent_to_dollhouse",
      agent_skill: {
        "SKILL.md": "---\nname: a\ndescription: b\n---\nc",
        "scripts/": Object.fromEntries(Array.from({ length: LIMITS.bundledFiles + 1 }, (_, n) => [`${n}.sh`, "x"])),
      },
    },
  ],
  "a query": ["find_entries", { query: "a ".repeat(LIMITS.queryLength) }],
  "rendered text": ["render", { element_name: "loops", variables: { a: Array(500).fill(1) } }],
  "an agent's step": [
    "record_execution_step",
    { element_name: "runner", outcome: "success", stepDescription: "x".repeat(LIMITS.stepLength + 1) },
  ],
};
