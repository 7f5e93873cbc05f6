import type { Arg } from "./words.ts";

export interface FileUse {
  path: string;
  access: "read" | "write";
  /** Set when everything under the path is affected too. */
  recursive?: boolean;
  /** Set when that is only some of what is under it, or leaves it readable. */
  partly?: boolean;
  /** Set for a redirection on the line, which is the shell's own doing rather than a program's. */
  redirected?: boolean;
  /** Set when it is only a word that the program was given, and may not be a file at all. */
  guessed?: boolean;
  /** Set when nothing shows that the program leaves the file as it is. */
  mayWrite?: boolean;
  /** Set when the path has wildcards: the shell's, or a search's, which match hidden files too. */
  wildcards?: "shell" | "search";
}

type Traits = Omit<FileUse, "path" | "access">;

/** A variable with a default counts as that default. */
export function usesOf(args: Arg[], access: FileUse["access"], traits: Traits = {}): FileUse[] {
  // `{}` stands for a file that another command chooses.
  return args
    .filter(({ text }) => text && text !== "{}")
    .map(({ text, glob }) => ({
      path: text.replace(/\$\{\w+:?[-=]([^{}$]*)\}/g, "$1"),
      access,
      wildcards: glob ? "shell" : undefined,
      ...traits,
    }));
}
