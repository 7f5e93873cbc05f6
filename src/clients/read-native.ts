// Reads the clients' commands, rules and TOML agents as elements.
import { basename } from "node:path";
import { parse as parseToml, TomlError } from "smol-toml";
import { Unreadable } from "../base/failure.ts";
import { asBoolean, asText, type Fields } from "../base/fields.ts";
import { slug } from "../base/names.ts";
import { parseDocument } from "../elements/format/document.ts";
import { decode } from "../elements/format/encoding.ts";
import { bodyText } from "../elements/format/layout.ts";
import type { Found } from "./discover.ts";
import { markdownFile } from "./portable.ts";
import { isInstructions } from "./recognize.ts";

interface Parts {
  keys: Fields;
  body: string;
  warnings?: string[];
}

const ENDING = /(\.(prompt|instructions))?\.(md|markdown|mdc|toml)$/i;
/** Editors write globs unquoted, which YAML would take for an alias or a map. */
const BARE_GLOBS = /^((?:globs|applyTo|paths|fileMatchPattern):[ \t]*|[ \t]*- )((?:\[\s*)?[*{].*?)[ \t]*$/gm;
const INPUT = /\$\{input:([^:}]+)(?::([^}]*))?\}/g;

export const needsConversion = ({ kind, file }: Found): boolean => kind !== undefined || /\.toml$/i.test(file);

/** The Markdown file of the element that `found` becomes. Throws `Unreadable`. */
export function readNative(found: Found, bytes: Buffer): { bytes: Buffer; warnings: string[] } {
  const { file, kind, namespace = [] } = found;
  const { text } = decode(bytes);
  const isToml = /\.toml$/i.test(file);
  const parts = isToml ? fromToml(text, kind ? "prompt" : "developer_instructions") : fromMarkdown(text);
  if (!parts.body.trim()) throw new Unreadable(`The ${kind ?? "agent"} has no text`);
  const converted = kind === "command" ? asCommand(parts, isToml) : kind === "rule" ? asRule(parts, file) : parts;
  const { name, description, ...keys } = converted.keys;
  const stem = basename(file).replace(ENDING, "") + (isInstructions(basename(file)) ? "-instructions" : "");
  const summary = /[^\s#>*-].*/.exec(converted.body)?.[0].trim().slice(0, 200);
  const head = {
    name: asText(name).trim() || slug([...namespace, stem].join("-")) || stem,
    description: asText(description).trim() || summary,
    ...keys,
  };
  return { bytes: markdownFile(head, converted.body), warnings: converted.warnings ?? [] };
}

function fromMarkdown(text: string): Parts {
  const quoted = text.replace(/^\s*---[ \t]*\n[\s\S]*?\n---/, (head) =>
    head.replace(
      BARE_GLOBS,
      (_line, key: string, globs: string) => key + JSON.stringify(globs.replace(/^\[(.*)\]$/, "$1")),
    ),
  );
  const { data, layout } = parseDocument(Buffer.from(quoted), "markdown");
  return { keys: data, body: bodyText(layout.body) };
}

function fromToml(text: string, bodyKey: string): Parts {
  try {
    // The copy makes plain objects of TOML's tables and dates.
    const { [bodyKey]: body, ...keys }: Fields = JSON.parse(JSON.stringify(parseToml(text)));
    return { keys, body: asText(body).replace(/^\n+|\s+$/g, "") };
  } catch (error) {
    throw error instanceof TomlError ? new Unreadable(error.message.split("\n")[0] ?? "", error.line) : error;
  }
}

function asCommand({ keys, body }: Parts, isToml: boolean): Parts {
  const inputs = [...body.matchAll(INPUT)];
  const variables = [...new Set(inputs.map(([, name]) => name))];
  const plain = body.replace(isToml ? /\{\{\s*args\s*\}\}/g : /\$\{(ARGUMENTS|@)\}/g, () => "$ARGUMENTS");
  const given = keys["argument-hint"];
  // `argument-hint: [file]` is meant as text, and YAML reads it as a list.
  const hint = Array.isArray(given) ? `[${given.join(", ")}]` : (given ?? inputs.find(([, , shown]) => shown)?.[2]);
  return {
    keys: { ...keys, kind: "command", "disable-model-invocation": true, "argument-hint": hint },
    body: variables.length === 1 ? plain.replace(INPUT, () => "$ARGUMENTS") : plain,
    warnings: [
      ...(variables.length > 1
        ? [`Its inputs ${variables.join(", ")} stay as written: a skill has one argument.`]
        : []),
      ...(isToml && /[!@]\{/.test(body) ? ["Only Gemini CLI fills in its !{…} and @{…} parts."] : []),
    ],
  };
}

function asRule({ keys, body }: Parts, file: string): Parts {
  const { globs, applyTo, paths, fileMatchPattern, alwaysApply, inclusion, trigger, ...others } = keys;
  const patterns = [paths, globs, applyTo, fileMatchPattern].flat().flatMap((list) => splitGlobs(asText(list)));
  const everywhere = applyTo !== undefined && patterns.some((pattern) => /^\*\*(\/\*)?$/.test(pattern));
  const mode = asText(inclusion ?? trigger);
  // These two formats apply only where they say so. The others apply always, unless they say otherwise.
  const optsIn = /\.(mdc|instructions\.md)$/i.test(file);
  const always =
    everywhere || (asBoolean(alwaysApply) ?? (mode ? mode.startsWith("always") : !optsIn && patterns.length === 0));
  const manual = mode === "manual" || (optsIn && !always && patterns.length === 0 && !asText(others.description));
  return {
    keys: {
      ...others,
      kind: "rule",
      ...(patterns.length > 0 && !everywhere && { paths: [...new Set(patterns)] }),
      ...(always && { alwaysApply: true }),
      ...(manual && { "disable-model-invocation": true }),
    },
    body,
  };
}

/** A comma within braces does not separate. */
function splitGlobs(list: string): string[] {
  const globs: string[] = list.match(/(?:\{[^{}]*\}|[^,])+/g) ?? [];
  return globs.map((glob) => glob.trim().replace(/^["']|["']$/g, "")).filter(Boolean);
}
