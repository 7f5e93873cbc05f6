import { z } from "zod";
import { invalidElement, invalidInput, tooLarge } from "../../base/failure.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Element } from "../../elements/element.ts";
import { includesOf } from "../../elements/references.ts";
import { sectionsOf } from "../../elements/template/source.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation } from "../../pipeline/operation.ts";
import { elementName, flag, object } from "../../pipeline/parameters.ts";
import type { Stored } from "../../portfolio/portfolio.ts";

export const render = operation({
  name: "render",
  aliases: ["render_template"],
  toolName: "render_template",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "Template Rendering",
  description: "Fill in a template. get_element shows its variables.",
  params: {
    element_name: elementName,
    variables: object.default({}),
    section: z
      .enum(["template", "style", "script"])
      .optional()
      .describe("In section mode: style and script are returned as they are"),
    all_sections: flag.optional(),
  },
  example: {
    element_name: "bug-report",
    variables: { title: "Saving hangs", expected: "It saves", actual: "It spins", steps: ["Open a file", "Save"] },
  },
  async handle({ element_name, variables, section = "template", all_sections }, call) {
    const stored = call.find({ element_name, element_type: "template" });
    const { element } = stored;
    const sections = sectionsOf(element.content);
    if (section !== "template") {
      if (!sections) throw invalidInput(`The template "${element.name}" has no sections.`, 'Leave out "section".');
      return { success: true, element_name: element.name, content: sections[section], warnings: [] };
    }
    const { renderTemplate } = await import("./engine.ts");
    const started = performance.now();
    const includes = gatherIncludes(call, stored);
    const { content, warnings } = await renderTemplate(element, includes, variables, call.services.budget);
    return {
      success: true,
      element_name: element.name,
      content,
      ...(all_sections && { sections: { style: "", script: "", ...sections, template: content } }),
      warnings,
      performance: { renderTime: Math.round(performance.now() - started) },
    };
  },
});

function gatherIncludes(call: Call, start: Stored): Map<string, Element> {
  const included = new Map<string, Element>();
  const visit = ({ element }: Stored, chain: Stored[]): void => {
    for (const name of includesOf(element)) {
      const next = call.find({ element_name: name, element_type: "template" });
      const names = [...chain, next].map((link) => link.element.name).join(" -> ");
      if (chain.some(({ path }) => path === next.path))
        throw invalidElement(`The templates include each other in a cycle: ${names}.`, "Remove one of the includes.");
      if (chain.length > LIMITS.includeDepth)
        throw tooLarge(`Includes nest over ${LIMITS.includeDepth} deep: ${names}.`, "Flatten them.");
      if (included.has(name)) continue;
      visit(next, [...chain, next]);
      included.set(name, next.element);
    }
  };
  visit(start, [start]);
  return included;
}
