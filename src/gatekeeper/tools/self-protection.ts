import { join, sep } from "node:path";
import { globMatches } from "../../base/glob.ts";
import { isInside, realPath } from "../../storage/files.ts";
import { INERT_PROGRAMS } from "../shell/risk.ts";
import { type Arg, isKnown, programOf, texts } from "../shell/words.ts";
import { type Rewrite, rewriteOf } from "./rewrite.ts";
import { type ResolvedUse, resolve, type ToolCall } from "./tool-call.ts";

/** What an AI under a restriction may not change with the client's own tools. */
export interface Guarded {
  home: string;
  /** Not protected, although it is usually inside the protected home. */
  portfolio: string;
  installation: string;
  /** Active policy files, and the clients' settings. */
  files: string[];
  /** Whether this is a client's settings file whose hooks and Troupe entry the rewrite leaves as they are. */
  staysGuarded?(file: string, rewrite: Rewrite): boolean;
}

/** Not doctor, which starts whatever a client's settings name. */
const LOOKING_COMMANDS =
  /^(list|search|show|status|context|history|validate|explain|audit|approvals|activate|help|completion)$/;

const MENTIONS_TROUPE =
  /\btroupe(-mcp)?\W{1,6}(approve|deny|deactivate|config|call|web|serve|setup|doctor|restore|token)\b/i;
/** These hand their arguments on, or treat them as text, so a mention there runs nothing. */
const TEXT_ONLY = /^(git|gh|sed|awk|tee|find|cp|sort|uniq)$/;

/** Why this call would get around the gatekeeper, if it would. */
export function threatIn(call: ToolCall, guarded: Guarded): string | undefined {
  const commands = (call.shell?.commands ?? []).filter(({ transparent }) => !transparent).map(({ args }) => args);
  if (commands.some((args) => runsTroupe(args, call, guarded))) return "this Troupe command is for the person to run";
  const unfamiliar = commands.filter(
    (args) =>
      !INERT_PROGRAMS.test(programOf(args)) && !TEXT_ONLY.test(programOf(args)) && !isTroupe(args, call, guarded),
  );
  const heredocs =
    call.line?.includes("<<") &&
    unfamiliar.some((args) => /^(python[\d.]*|node|perl|ruby|expect|sqlite3)$/.test(programOf(args)));
  const words = [...unfamiliar.map((args) => texts(args).join(" ")), ...(heredocs ? [call.line ?? ""] : [])];
  if (words.some((text) => MENTIONS_TROUPE.test(text))) return "this Troupe command is for the person to run";
  // Any program may write to a path that it is given, so for unfamiliar ones a mention is enough.
  const gitWrites = commands.filter(
    (args) => programOf(args) === "git" && args.some(({ text }) => /^(checkout|restore|rm|mv)$/.test(text)),
  );
  const mentioned = [...words, ...gitWrites.map((args) => texts(args).join(" "))]
    .flatMap((text) => text.split(/[\s"'=(),;]+/).slice(1))
    .filter((word) => /[/.]/.test(word))
    .slice(0, 500);
  const uses = [
    ...call.files.filter(({ access }) => access === "write"),
    ...mentioned.map((path) => resolve({ path, access: "write" }, call.folders)),
  ];
  const rewrite = rewriteOf(call);
  const harmless = (use: ResolvedUse): boolean =>
    !reaches(use, { ...guarded, files: [] }) &&
    guarded.files
      .filter((file) => reaches(use, { ...guarded, files: [file] }))
      .every((file) => guarded.staysGuarded?.(file, rewrite));
  const hit = uses.find((use) => reaches(use, guarded) && !harmless(use));
  return (
    hit &&
    `${hit.path} holds Troupe's state, an active policy, or a client's hooks or servers. Other keys of a client's settings can be changed by an exact edit`
  );
}

function isTroupe(args: Arg[], call: ToolCall, guarded: Guarded): boolean {
  return troupeArguments(args, call, guarded) !== undefined;
}

function runsTroupe(args: Arg[], call: ToolCall, guarded: Guarded): boolean {
  const rest = troupeArguments(args, call, guarded);
  if (!rest) return false;
  const words = texts(rest);
  const [command, action, value] = words.filter((word, at) => !word.startsWith("-") && words[at - 1] !== "--portfolio");
  if (
    words.includes("--fix") ||
    (command === "activate" &&
      (!rest.every(isKnown) || words.some((word) => /everywhere$/i.test(word) || word.startsWith("--scope"))))
  )
    return true;
  if (command === undefined) return !words.some((word) => /^(--help|-h|--version|-v)$/.test(word));
  if (command === "config")
    return !rest.every(isKnown) || !(action === "get" || (value === undefined && action !== "reset"));
  return !LOOKING_COMMANDS.test(command);
}

function troupeArguments(args: Arg[], call: ToolCall, { installation }: Guarded): Arg[] | undefined {
  const entry = realPath(join(installation, "dist", "cli.js"));
  const isEntry = ({ text }: Arg): boolean =>
    /^troupe(-mcp)?(@.*)?$/.test(programOf([{ text }])) ||
    /troupe[^/]*\/dist\/cli(\.js)?$/.test(text) ||
    (/[/.]/.test(text) &&
      resolve({ path: text, access: "read" }, call.folders).real.some(
        (path) => path === entry || `${path}.js` === entry,
      ));
  const reach = /^(node|nodejs|bun|deno|tsx|yarn|pnpm)$/.test(programOf(args)) ? args.length : 1;
  const at = args.slice(0, reach).findIndex(isEntry);
  return at < 0 ? undefined : args.slice(at + 1);
}

function reaches(
  { absolute, real, recursive }: ResolvedUse,
  { home, portfolio, installation, files }: Guarded,
): boolean {
  const folders = [home, join(installation, "dist")].map(realPath);
  const targets = [...files, ...files.map(realPath), ...folders];
  const fold = (path: string): string => (process.platform === "linux" ? path : path.toLowerCase());
  return [...absolute, ...real].map(fold).some((path) => {
    const inPortfolio = isInside(home, portfolio) && home !== portfolio && isInside(fold(portfolio), path);
    if (!inPortfolio && folders.some((folder) => isInside(fold(folder), path))) return true;
    return targets
      .map(fold)
      .some((target) => (recursive ? ancestry(target) : [target]).some((one) => samePath(path, one)));
  });
}

/** `path` may hold the shell's wildcards and braces, which match within one segment. */
function samePath(path: string, target: string): boolean {
  const [globs, names] = [path.split(sep), target.split(sep)];
  const matches = (glob: string, name = ""): boolean =>
    glob === name ||
    (/[*?[{]/.test(glob) &&
      !(name.startsWith(".") && glob.startsWith("*")) &&
      globMatches(glob.replace(/\[[^\]]*\]|\{[^}]*\}/g, "*"), name));
  return globs.length === names.length && globs.every((glob, at) => matches(glob, names[at]));
}

function ancestry(path: string): string[] {
  const segments = path.split(sep);
  return segments.map((_segment, at) => segments.slice(0, at + 1).join(sep) || sep);
}
