import type { ShellAnalysis } from "./analyse.ts";
import { type Arg, programOf, texts } from "./words.ts";

export interface FileUse {
  path: string;
  access: "read" | "write";
  /** Set when everything under the path is affected too. */
  recursive?: boolean;
  /** Set for a redirection, which is the shell's own doing rather than a program's. */
  redirected?: boolean;
}

const READERS =
  /^(cat|tac|nl|head|tail|less|more|bat|e?grep|fgrep|rg|ag|wc|sort|uniq|cut|diff|cmp|strings|xxd|od|hexdump|base64|jq|awk|sed|file|sha\d+sum|md5sum|source|\.)$/;
const REMOVERS = /^(rm|rmdir|unlink|shred|mv|chmod|chown|chattr|trash)$/;
const WRITERS = /^(tee|touch|truncate|mkdir|patch|ed|ex|vim?|nano)$/;
const COPIERS = /^(cp|install|ln|rsync|scp)$/;

/** The files that a command line is known to open: redirections, and the operands of common file commands. */
export function filesUsed({ commands, redirects }: ShellAnalysis): FileUse[] {
  return [
    ...redirects.map(
      ({ target, writes }): FileUse => ({ path: target.text, access: writes ? "write" : "read", redirected: true }),
    ),
    ...commands.flatMap(({ args }) => usedBy(args)),
  ];
}

/** Where the line may be when it opens a file: every folder that it changes to. */
export function foldersEntered({ commands }: ShellAnalysis): string[] {
  return commands
    .filter(({ args }) => /^(cd|pushd)$/.test(programOf(args)))
    .map(({ args }) => operandsOf(args)[0] ?? "~");
}

function usedBy(args: Arg[]): FileUse[] {
  const program = programOf(args);
  const words = texts(args);
  const operands = operandsOf(args);
  const as = (paths: string[], access: FileUse["access"], recursive = false): FileUse[] =>
    paths.map((path) => ({ path, access, recursive }));
  if (REMOVERS.test(program)) {
    const intoFolder = program === "mv" && operands.length > 1;
    return intoFolder
      ? [...as(operands.slice(0, -1), "write", true), ...as(destinations(operands), "write")]
      : as(operands, "write", true);
  }
  if (
    program === "find" &&
    words.some((word) => /^-(delete|exec(dir)?)$/.test(word)) &&
    words.some((word) => /^(-delete|rm|mv)$/.test(word))
  ) {
    return as(
      words.slice(
        1,
        words.findIndex((word) => word.startsWith("-")),
      ),
      "write",
      !words.some((word) => /^-i?name$/.test(word)),
    );
  }
  if (
    WRITERS.test(program) ||
    (/^(sed|perl)$/.test(program) && words.some((word) => /^(-[a-zA-Z]*i|--in-place)/.test(word)))
  )
    return as(operands, "write");
  if (COPIERS.test(program)) return [...as(operands.slice(0, -1), "read"), ...as(destinations(operands), "write")];
  if (program === "dd")
    return words.flatMap((word) =>
      /^[io]f=/.test(word) ? as([word.slice(3)], word.startsWith("of") ? "write" : "read") : [],
    );
  if (/^(curl|wget|sort)$/.test(program))
    return as(
      words.filter((_word, at) => /^(-[oO]|--output(-document)?)$/.test(words[at - 1] ?? "")),
      "write",
    );
  // The first operand of these is a pattern or a program, not a file.
  return READERS.test(program)
    ? as(/grep|^(rg|ag|awk|sed|jq)$/.test(program) ? operands.slice(1) : operands, "read")
    : [];
}

/** The last operand, and where each source would land if that is a folder. */
function destinations(operands: string[]): string[] {
  const target = operands.at(-1);
  return target ? [target, ...operands.slice(0, -1).map((source) => `${target}/${source.replace(/^.*\//, "")}`)] : [];
}

function operandsOf(args: Arg[]): string[] {
  return texts(args.slice(1)).filter((text) => text && !text.startsWith("-"));
}
