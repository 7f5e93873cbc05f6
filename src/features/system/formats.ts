import { asText, type Fields } from "../../base/fields.ts";
import { composeElement } from "../../elements/compose.ts";
import { type ElementType, plural } from "../../elements/element.ts";
import { frontMatterSchema } from "../../elements/schemas.ts";

interface Format {
  guidance: string;
  notes: string[];
  minimal: Fields;
  full: Fields;
}

const POLICY_NOTE =
  "gatekeeper takes allow, confirm and deny (operation names or globs), scopeRestrictions {allowedTypes, blockedTypes}, and externalRestrictions {description, allowPatterns, confirmPatterns, denyPatterns} for the client's own tools, such as Bash:git push*. In place of a pattern, {pattern, except, reason, match, notMatch} adds exceptions, says what to do instead, and gives example commands that are checked.";

const WHEN_TO_USE_NOTE =
  "Write when_to_use: about five requests that this element answers, in the words of someone who has the problem and has not read the description. Search finds the element by them.";

const FORMATS: Record<ElementType, Format> = {
  persona: {
    guidance: "instructions say how to behave. content, if any, is reference text.",
    notes: [],
    minimal: { description: "Edits for clarity", instructions: "Cut every word that adds nothing." },
    full: {
      description: "Reviews without changing anything",
      when_to_use: ["Look this over but leave it as it is", "What is wrong with my draft?"],
      instructions: "Report problems; never fix them yourself.",
      content: "House style: short sentences.",
      tags: ["review"],
      triggers: ["review"],
      gatekeeper: {
        deny: ["delete_*"],
        confirm: ["edit_element"],
        externalRestrictions: { description: "No pushing", denyPatterns: ["Bash:git push*"] },
      },
    },
  },
  skill: {
    guidance: "instructions give the method. content, if any, is reference text.",
    notes: ['files: {"scripts/run.py": "text"} makes it a folder, skills/NAME/SKILL.md with those files beside it.'],
    minimal: { description: "Summarises a thread", instructions: "Lead with the decision, then the open questions." },
    full: {
      description: "Converts units in recipes",
      when_to_use: ["How many grams is a cup of flour?", "My oven only shows Celsius"],
      instructions: "Convert every quantity, and round as a cook would.",
      content: "1 cup = 240 ml",
      triggers: ["convert"],
      parameters: [{ name: "system", type: "enum", options: ["metric", "us"], default: "metric" }],
    },
  },
  template: {
    guidance: "content is the template itself.",
    notes: [
      "{{name}}, {{a.b}}, {{#if x}}…{{else}}…{{/if}}, {{#each list}}{{this}}{{/each}} and {{> other-template}} work.",
    ],
    minimal: { description: "A greeting", content: "Hello {{who}}" },
    full: {
      description: "A shopping list",
      when_to_use: ["What do I have to buy?", "Write down the groceries"],
      content: "# {{shop}}\n{{#each items}}\n- {{this}}\n{{/each}}",
      output_format: "markdown",
      variables: [
        { name: "shop", type: "string", default: "Market" },
        { name: "items", type: "array", required: true },
      ],
    },
  },
  agent: {
    guidance: "instructions say how to work; goal says on what. Without a goal it takes an objective.",
    notes: [
      "A goal's template uses single braces: {topic}.",
      "Run it with execute_agent, record_execution_step for each step, then complete_execution.",
    ],
    minimal: { description: "Tidies a folder", instructions: "Move files one at a time, and report each move." },
    full: {
      description: "Finds out why a test fails",
      when_to_use: ["The build is red", "It passes on my machine but not in CI"],
      instructions: "Reproduce first. Change one thing at a time.",
      goal: {
        template: "Find out why {test} fails",
        parameters: [{ name: "test", type: "string", required: true }],
        successCriteria: ["The cause is shown"],
      },
      activates: { personas: ["debug-detective"] },
      autonomy: { riskTolerance: "conservative", maxAutonomousSteps: 8, requiresApproval: ["*commit*"] },
      resilience: { onExecutionFailure: "retry", maxRetries: 2 },
    },
  },
  memory: {
    guidance:
      "content becomes the first entry. Add more with addEntry, which without a name needs no memory made first.",
    notes: ["privacyLevel is public, private or sensitive. Sensitive entries are never searched or synced."],
    minimal: { description: "Facts about the harbour" },
    full: {
      description: "How we work",
      when_to_use: ["When do we ship?", "What are the team's habits?"],
      content: "Releases go out on Tuesdays.",
      autoLoad: true,
      retentionDays: 365,
      privacyLevel: "private",
    },
  },
  ensemble: {
    guidance: "elements lists the members. instructions, if any, say how they work together.",
    notes: [
      "A member's activation is always, on-demand or conditional. A condition reads the context given to activate_element.",
    ],
    minimal: { description: "For bug hunts", elements: [{ element_name: "debug-detective", element_type: "persona" }] },
    full: {
      description: "Debugging, hands off in production",
      when_to_use: ["Customers see errors and I must not touch anything", "Why does it crash?"],
      activationStrategy: "priority",
      conflictResolution: "priority",
      elements: [
        { element_name: "debug-detective", element_type: "persona", role: "primary", priority: 90 },
        {
          element_name: "read-only-analyst",
          element_type: "persona",
          activation: "conditional",
          condition: "context.stage == 'production'",
        },
      ],
    },
  },
};

export function formatSpec(type: ElementType): Fields {
  const { guidance, notes, minimal, full } = FORMATS[type];
  const required = ["element_name", "description", ...(type === "template" ? ["content"] : [])];
  const example = (name: string, params: Fields): string =>
    JSON.stringify({ operation: "create_element", params: { element_name: name, element_type: type, ...params } });
  const { description, instructions, content, ...metadata } = full;
  const texts = { description: asText(description), instructions: asText(instructions), content: asText(content) };
  return {
    elementType: type,
    fileFormat: type === "memory" ? "YAML, in memories/" : `Markdown with YAML front matter, in ${plural(type)}/`,
    requiredFields: required,
    optionalFields: [...Object.keys(frontMatterSchema(type).shape), "content", "gatekeeper"].filter(
      (key) => key !== "name" && !required.includes(key),
    ),
    dualFieldGuidance: guidance,
    syntaxNotes: [...notes, WHEN_TO_USE_NOTE, POLICY_NOTE],
    minimalExample: example(`small-${type}`, minimal),
    fullExample: example(`full-${type}`, full),
    fileExample: composeElement({ type, name: `full-${type}`, ...texts, metadata, entries: [{ content }] }).toString(),
    namingConventions:
      "Any script, up to 200 characters. The file is named after the name, in lower case with hyphens.",
  };
}
