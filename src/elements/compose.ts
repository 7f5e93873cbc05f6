import { type Fields, withoutUndefined } from "../base/fields.ts";
import { type ElementType, isInstructional } from "./element.ts";
import { frameBody } from "./format/layout.ts";
import { dumpYaml } from "./format/yaml.ts";

export interface ElementDraft {
  type: ElementType;
  name: string;
  description?: string | undefined;
  instructions?: string | undefined;
  content?: string | undefined;
  metadata: Fields;
  /** A memory's entries, as they are to be stored. */
  entries?: unknown[] | undefined;
}

/** A new file that holds only what was given. */
export function composeElement({
  type,
  name,
  description,
  instructions,
  content,
  metadata,
  entries = [],
}: ElementDraft): Buffer {
  const head = withoutUndefined({ name, description, ...metadata });
  if (type === "memory")
    return Buffer.from(
      dumpYaml(withoutUndefined({ metadata: head, instructions: instructions || undefined, entries })),
    );
  const instructionsAreBody = isInstructional(type) && !content;
  if (!instructionsAreBody && instructions) head.instructions = instructions;
  if (isInstructional(type) && content && !instructions?.trim()) head.body = "content";
  return Buffer.from(`---\n${dumpYaml(head)}---\n${frameBody((instructionsAreBody ? instructions : content) ?? "")}`);
}
