import { asFields, asText } from "../../base/fields.ts";

const CATEGORIES = ["creative", "educational", "gaming", "personal", "professional"];
const FILE_LENGTH = 50_000;
const DESCRIPTION_LENGTH = 200;

/** The file as it is offered, with `defaults` for missing fields, and which of the public collection's rules it breaks. */
export async function prepareSubmission(
  original: string,
  defaults: Record<string, string>,
  category: string | undefined,
): Promise<{ text: string; problems: string[] }> {
  const [, head, body] = /^---[ \t]*\r?\n(.*?\n)---[ \t]*(\r?\n.*|)$/s.exec(original) ?? [];
  // Read strictly, because the collection makes none of Troupe's repairs.
  const document = (await import("yaml")).parseDocument(head ?? "");
  if (!head || document.errors.length > 0)
    return { text: original, problems: ["It must be Markdown that starts with valid YAML front matter."] };
  const own = asFields(document.toJS());
  const added = Object.entries(defaults).filter(([key]) => !asText(own[key]));
  if (category && category !== own.category) added.push(["category", category]);
  for (const [key, value] of added) document.set(key, value);
  const text = added.length
    ? `---\n${document.toString({ lineWidth: 0, flowCollectionPadding: false })}---${body}`
    : original;
  const description = asText(own.description);
  const rules: [holds: boolean, problem: string][] = [
    [
      description !== "" && description.length < DESCRIPTION_LENGTH,
      `It needs a description of under ${DESCRIPTION_LENGTH} characters.`,
    ],
    [
      CATEGORIES.includes(category ?? asText(own.category)),
      `Its category must be one of ${CATEGORIES.join(", ")}. Pass one as category.`,
    ],
    [
      /^[a-z\d_-]+$/.test(asText(document.get("unique_id"))),
      "Its unique_id must be lower-case letters, digits and hyphens.",
    ],
    [text.length <= FILE_LENGTH, `It has ${text.length} characters, and ${FILE_LENGTH} are allowed.`],
  ];
  return { text, problems: rules.filter(([holds]) => !holds).map(([, problem]) => problem) };
}
