import { asText, asTexts, type Fields, pick } from "../base/fields.ts";
import type { Element, ElementType, Reference } from "../elements/element.ts";
import { type Belonging, belongingOf } from "../elements/memory/belonging.ts";
import { memoryRules } from "../elements/memory/memory.ts";
import { referencesOf } from "../elements/references.ts";

/** What listings, filters and the capability index need of an element, kept so that they read no files. */
export interface Summary {
  path: string;
  type: ElementType;
  name: string;
  description: string;
  version: string;
  author: string;
  category: string;
  created: string;
  modified: string;
  tags: string[];
  triggers: string[];
  whenToUse?: string[];
  references: Reference[];
  autoLoad?: true;
  belongsTo?: Belonging | undefined;
}

export function summarise(path: string, element: Element, changedAt: Date): Summary {
  const { type, name, description, metadata } = element;
  const whenToUse = whenToUseOf(metadata);
  return {
    path,
    type,
    name,
    description,
    version: asText(metadata.version) || "1.0.0",
    author: asText(metadata.author),
    category: asText(metadata.category),
    created: asText(metadata.created ?? metadata.created_date) || changedAt.toISOString(),
    // An edit leaves the `modified` key alone, so the file's own time is the true one.
    modified: changedAt.toISOString(),
    tags: asTexts(metadata.tags),
    triggers: asTexts(metadata.triggers),
    ...(whenToUse.length > 0 && { whenToUse }),
    references: referencesOf(element),
    ...(type === "memory" && memoryRules(element).autoLoad && { autoLoad: true }),
    belongsTo: belongingOf(element),
  };
}

/** The example requests. A skill that keeps to the Agent Skills specification has them under its `metadata` key. */
export function whenToUseOf(metadata: Fields): string[] {
  return [metadata.when_to_use ?? pick(metadata.metadata, "when_to_use")].flat().map(asText).filter(Boolean);
}
