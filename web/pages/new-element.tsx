import type { VNode } from "preact";
import { TYPES } from "../data/elements.ts";
import { href, useRoute } from "../data/route.ts";
import { PageHead } from "../parts/basics.tsx";
import { Editor } from "../parts/editor.tsx";

const head = (type: string, more = ""): string => `---\nname: my-${type}\ndescription: When to use it\n${more}---\n\n`;

const BEGINNINGS: Record<string, [about: string, source: string]> = {
  persona: ["A way of behaving.", `${head("persona")}You are…\n`],
  skill: ["A method for one kind of task.", `${head("skill")}1. First…\n`],
  template: [
    "Text to fill in.",
    `${head("template", "variables:\n  - { name: who, required: true }\n")}Hello {{who}}\n`,
  ],
  agent: [
    "A goal that the AI works on in checked steps.",
    `${head("agent", "goal:\n  template: Look into {topic}\n")}Work in small steps, and…\n`,
  ],
  memory: [
    "Facts that outlive a conversation.",
    "metadata:\n  name: my-memory\n  description: What it is about\nentries: []\n",
  ],
  ensemble: [
    "Several elements that are activated together.",
    head("ensemble", "elements:\n  - { element_name: debug-detective, element_type: persona }\n"),
  ],
};

export function NewElement(): VNode {
  const { query, update } = useRoute();
  const type = TYPES.find((one) => one === query.type) ?? "persona";
  const [about, source = ""] = BEGINNINGS[type] ?? [];
  return (
    <>
      <PageHead title={`New ${type}`} lead={about} />
      <div class="chips">
        {TYPES.map((one) => (
          <button type="button" key={one} aria-pressed={one === type} onClick={() => update({ type: one })}>
            {one}
          </button>
        ))}
      </div>
      <Editor key={type} page={href("/new", { type })} file={{ element_type: type, source }} />
    </>
  );
}
