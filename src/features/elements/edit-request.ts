import { z } from "zod";
import { invalidInput } from "../../base/failure.ts";
import { asFields, type Fields, foldKey, withoutUndefined } from "../../base/fields.ts";
import type { ElementType } from "../../elements/element.ts";
import type { Replacement } from "../../elements/replace.ts";
import { object, text, texts } from "../../pipeline/parameters.ts";
import { decoded } from "../../pipeline/request.ts";
import { filesParam, type GivenFiles, readSkillFiles } from "./skill-files.ts";

const NOT_EDITABLE = ["id", "type", "filePath", "filename"];
const HOW_TO =
  'Give keys to set, as in {"description":"Finds root causes"}, or change a passage with {"replace":[{"old":"feet","new":"metres"}]}. To remove a key: {"input":{"tags":null}}. rename_element renames.';

/** Guesses at a parameter, folded. Saved as keys, they would report success and change nothing that was meant. */
const GUESSED =
  /^((old|new)(string|str|text|name|content|value|description|instructions)?|field|value|changes|updates?|edits|patch|data|replacements|find|append|(add|remove)tags?|file)$/;

const replacements = z.array(z.strictObject({ old: text.min(1), new: text })).max(100);

export const changeParams = {
  replace: replacements.optional().describe("Passages to change, in turn. Each old must occur exactly once"),
  description: text.optional(),
  instructions: text.optional().describe("All of them; replace changes a part"),
  content: text.optional(),
  tags: texts.optional(),
  files: filesParam,
  metadata: object.optional().describe("Other keys, which can also be given flat"),
  input: object
    .optional()
    .describe(
      "The same keys, nested. Maps merge, lists are replaced, null removes. An ensemble's elements merge by name; _remove: true drops one",
    ),
};

export interface EditRequest {
  patch: Fields;
  replace: Replacement[];
  files: GivenFiles;
  ignored: string[];
}

/** What an edit asks for, wherever in the call each part was put. */
export function readEditRequest(type: ElementType, params: z.output<z.ZodObject<typeof changeParams>>): EditRequest {
  const { description, instructions, content, tags, replace, files, metadata = {}, input = {} } = params;
  const guessed = Object.keys(metadata).find((key) => GUESSED.test(foldKey(key)));
  if (guessed) throw invalidInput(`edit_element has no parameter "${guessed}".`, HOW_TO);
  const { metadata: inner, element_name: name, ...nested } = input;
  const places = [
    withoutUndefined({ description, instructions, content, tags, replace, files }),
    metadata,
    withoutUndefined({ name, ...nested }),
    asFields(inner),
  ];
  // With null, these two are keys to remove like any other.
  const given = places
    .flatMap((place) => Object.entries(place))
    .filter(([key, value]) => value === null || (key !== "files" && key !== "replace"));
  const request = {
    patch: Object.fromEntries(given.filter(([key]) => !NOT_EDITABLE.includes(key))),
    replace: places.flatMap((place) => readReplacements(place.replace)),
    files: readSkillFiles(type, ...places.map((place) => place.files)),
    ignored: given.map(([key]) => key).filter((key) => NOT_EDITABLE.includes(key)),
  };
  if (Object.keys(request.patch).length + request.replace.length + request.files.size === 0)
    throw invalidInput("The call holds nothing that can be changed.", HOW_TO);
  return request;
}

function readReplacements(given: unknown): Replacement[] {
  const { data } = replacements.safeParse([decoded(given) ?? []].flat());
  if (!data) throw invalidInput('"replace" must be a list of {old, new}, both text.', HOW_TO);
  return data;
}
