import { invalidInput, tooLarge } from "../../base/failure.ts";
import { asText, type Fields, isFields } from "../../base/fields.ts";
import { LIMITS } from "../../base/limits.ts";

/** A skill's files as the converter passes them: text, or `{base64}`, by path. */
export type SkillFiles = Map<string, string | { base64: string }>;

const SECTIONS = new Map([
  ["scripts", "Scripts"],
  ["references", "References"],
  ["assets", "Assets"],
  ["agents", "Agent Metadata"],
  ["binaries", "Binaries"],
]);
const TOP_LEVEL = "top-level/";
const EMBEDDED = /(?<=^|\n)### ([^\n]+\/[^\n]+)\n\n?(`{3,})([^\n`]*)\n([\s\S]*?)\n?\2(?=\n|$)/g;
const HEADING = /(?<=^|\n)## (Scripts|References|Assets|Agent Metadata|Binaries|Top-level Files|Other Files)\n*(?=\0)/g;

/** From the nested form of `agent_skill`, in which a key that ends in `/` holds a folder's files. */
export function flattenSkill(nested: Fields, prefix = ""): SkillFiles {
  const files: SkillFiles = new Map();
  for (const [key, value] of Object.entries(nested)) {
    const path = prefix + key;
    if (typeof value === "string") files.set(checked(path), value);
    else if (isFields(value) && !key.endsWith("/") && typeof value.base64 === "string")
      files.set(checked(path), { base64: value.base64 });
    else if (isFields(value)) for (const inner of flattenSkill(value, path.replace(/\/?$/, "/"))) files.set(...inner);
    else
      throw invalidInput(
        `In agent_skill, "${path}" is neither text nor a folder.`,
        'Give a binary file as {"base64":"…"}.',
      );
  }
  const sizes = [...files.values()].map((content) => (typeof content === "string" ? content : content.base64).length);
  if (files.size > LIMITS.bundledFiles || sizes.reduce((sum, size) => sum + size, 0) > LIMITS.bundledFileBytes)
    throw tooLarge(
      `A conversion takes at most ${LIMITS.bundledFiles} files and 16 MiB.`,
      "Use troupe import, which needs no conversion.",
    );
  return files;
}

export function nestSkill(files: SkillFiles): Fields {
  const nested = new Map<string, unknown>();
  for (const [path, content] of files) {
    const folder = path.slice(0, path.indexOf("/") + 1);
    nested.set(
      folder || path,
      folder ? { ...(nested.get(folder) as Fields), [path.slice(folder.length)]: content } : content,
    );
  }
  return Object.fromEntries(nested);
}

export function isConventional(path: string): boolean {
  return path.includes("/") && SECTIONS.has(path.split("/")[0] ?? "");
}

/** A code fence that nothing in `text` can close. */
function fenceFor(text: string): string {
  return "`".repeat((text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length + 1), 3));
}

export function embedFiles(files: SkillFiles): string {
  const sections = new Map<string, string[]>();
  for (const [path, content] of files) {
    const title = path.includes("/") ? (SECTIONS.get(path.split("/")[0] ?? "") ?? "Other Files") : "Top-level Files";
    const text = typeof content === "string" ? content : content.base64;
    const fence = fenceFor(text);
    const heading = path.includes("/") && !path.startsWith(TOP_LEVEL) ? path : TOP_LEVEL + path;
    sections.set(title, [
      ...(sections.get(title) ?? []),
      `### ${heading}\n\n${fence}${typeof content === "string" ? "" : "base64"}\n${text}\n${fence}`,
    ]);
  }
  return [...sections].map(([title, blocks]) => [`## ${title}`, ...blocks].join("\n\n")).join("\n\n");
}

export function extractFiles(content: string): { files: SkillFiles; rest: string } {
  const files: SkillFiles = new Map();
  const marked = content.replace(EMBEDDED, (_block, heading: string, _fence, language: string, text: string) => {
    files.set(
      checked(heading.startsWith(TOP_LEVEL) ? heading.slice(TOP_LEVEL.length) : heading),
      language === "base64" ? { base64: text } : text,
    );
    return "\0";
  });
  return { files, rest: files.size ? marked.replace(HEADING, "").replace(/\0\n*/g, "").trim() : asText(content) };
}

function checked(path: string): string {
  if (/^([/\\]|\w:)|(^|[/\\])\.\.([/\\]|$)|\p{Cc}/u.test(path))
    throw invalidInput(
      `The path ${JSON.stringify(path)} leads outside the skill's folder.`,
      "Use plain relative paths.",
    );
  return path;
}
