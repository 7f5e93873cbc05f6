import { homedir } from "node:os";
import type { Word, WordPart } from "unbash";

/** One argument of a command, with its quoting removed. */
export interface Arg {
  text: string;
  /** Set when part of it is known only at run time: the text before that part. */
  knownPrefix?: string;
}

/** Arguments that arrive at run time, as from `xargs`. */
export const UNKNOWN_ARGS: Arg = { text: "", knownPrefix: "" };

export function argOf(word: Word): Arg {
  let text = "";
  let knownPrefix: string | undefined;
  const add = (part: WordPart): void => {
    if (part.type === "DoubleQuoted" || part.type === "LocaleString") part.parts.forEach(add);
    else if (part.type === "Literal" || part.type === "SingleQuoted" || part.type === "AnsiCQuoted") text += part.value;
    else if (/^\$(HOME|\{HOME\})$/.test(part.text)) text += homedir();
    else if (part.text === "{}") text += part.text;
    else {
      // `*.log` can only be file names; `pu?h` can be made to spell a subcommand.
      if (part.type !== "Glob" || text) knownPrefix ??= text;
      text += part.text;
    }
  };
  if (word.parts) word.parts.forEach(add);
  else text = word.value;
  return knownPrefix === undefined ? { text } : { text, knownPrefix };
}

export function isKnown(arg: Arg): boolean {
  return arg.knownPrefix === undefined;
}

/** `rm` for `/bin/rm`, and for `C:\tools\RM.exe`. */
export function programOf([first]: Arg[]): string {
  return (first?.text ?? "")
    .replace(/^.*[/\\]/s, "")
    .replace(/\.(exe|cmd|bat)$/i, "")
    .toLowerCase();
}

export function texts(args: Arg[]): string[] {
  return args.map(({ text }) => text);
}
