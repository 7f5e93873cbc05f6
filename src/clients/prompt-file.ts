// What the clients' formats for slash commands and rules have in common.
import { asBoolean, asTexts, type Fields, pick, withoutUndefined } from "../base/fields.ts";
import { type Element, fullText } from "../elements/element.ts";
import { type Exported, lostKeys, markdownFile, PERSON_ONLY, portableName } from "./portable.ts";

/** What the place of the file says by itself. */
const IMPLIED = ["kind", PERSON_ONLY, "paths", "alwaysApply"];

/** A command or rule with this front matter, or with none if it is empty. */
export function promptFile(element: Element, fields: Fields, body = fullText(element), lost: string[] = []): Exported {
  const head = withoutUndefined(fields);
  return {
    name: portableName(element.name),
    bytes: Object.keys(head).length ? markdownFile(head, body) : Buffer.from(`${body}\n`),
    lost: [...lostKeys(element, [...Object.keys(head), ...IMPLIED]), ...lost],
    kept: Object.keys(head),
  };
}

/** The globs that a rule is limited to. None if it always applies. */
export function globsOf(element: Element): string[] {
  const { paths } = element.metadata;
  if (alwaysApplies(element)) return [];
  return Array.isArray(paths)
    ? asTexts(paths)
    : (asTexts(paths)
        .join(",")
        .match(/(\{[^}]*\}|[^,])+/g) ?? []);
}

export function alwaysApplies({ metadata }: Element): boolean {
  return asBoolean(pick(metadata, "alwaysApply")) === true;
}

/** For a client that splits its globs at every comma, and so cannot take `*.{ts,tsx}`. */
export function commaSeparated(globs: string[]): string {
  let all = globs;
  for (let round = 0; round < 4; round++)
    all = all.flatMap((glob) => {
      const [, before, choices, after] = /^(.*?)\{([^{}]*,[^{}]*)\}(.*)$/.exec(glob) ?? [];
      return choices && all.length < 100 ? choices.split(",").map((choice) => before + choice + after) : glob;
    });
  return all.join(",");
}

/** A rule with Claude Code's `paths`, which Cline reads too. */
export function ruleWithPaths({ element }: { element: Element }): Exported {
  const globs = globsOf(element);
  return promptFile(element, {
    description: element.description || undefined,
    paths: globs.length ? globs : undefined,
  });
}

const PLACEHOLDERS = {
  $ARGUMENTS: /\$ARGUMENTS\b(?!\[)/,
  "numbered arguments": /\$ARGUMENTS\[\d|\$\d(?![\d.,]*\d)/,
  "the output of !`commands`": /(^|\s)!`[^`\n]+`/,
};

/** Which of Claude Code's placeholders are left in a command's text, where another client leaves them unfilled. */
export function unfilled(body: string): string[] {
  return Object.entries(PLACEHOLDERS).flatMap(([what, pattern]) => (pattern.test(body) ? what : []));
}

export function withArguments(element: Element, placeholder: string): string {
  return fullText(element).split(PLACEHOLDERS.$ARGUMENTS).join(placeholder);
}

/** A command that is only its text. The client adds what the person typed after it. */
export function plainCommand({ element }: { element: Element }): Exported {
  return promptFile(element, {}, undefined, unfilled(fullText(element)));
}
