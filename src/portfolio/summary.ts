import { asText, asTexts } from "../base/fields.ts";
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
  references: Reference[];
  autoLoad?: true;
  belongsTo?: Belonging | undefined;
}

export function summarise(path: string, element: Element, changedAt: Date): Summary {
  const { type, name, description, metadata } = element;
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
    references: referencesOf(element),
    ...(type === "memory" && memoryRules(element).autoLoad && { autoLoad: true }),
    belongsTo: belongingOf(element),
  };
}
