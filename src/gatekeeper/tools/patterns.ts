import { homedir } from "node:os";
import { relative } from "node:path";
import { globMatches } from "../../base/glob.ts";
import { isInside, realPath } from "../../storage/files.ts";
import { commandMatches, commandMayMatch, lineMatches } from "../shell/match.ts";
import type { ResolvedUse, ToolCall } from "./tool-call.ts";

/** `Bash:git push*` or `Bash(git push *)`. Without a subject it covers the whole tool. */
interface Pattern {
  tool: string;
  subject?: string;
}

const FILE_TOOLS = { read: ["Read"], write: ["Edit", "Write"] };

export function parsePattern(rule: string): Pattern {
  const [, tool = rule, afterColon, inBrackets] = /^([^:(\s]+)(?::(.*)|\((.*)\))$/s.exec(rule) ?? [];
  const subject = (afterColon ?? inBrackets)?.trim().replace(/:\*$/, " *").replace(/\s+/g, " ");
  return subject === undefined || subject === "*" ? { tool } : { tool, subject };
}

export function namesTool({ tool }: Pattern, names: string[]): boolean {
  // Where the host does not say which server it calls, a rule that names the tool fits whatever its server.
  const onAnyServer = tool.replace(/^mcp__.+?__(?=.*[^*?])/, "mcp__*__");
  return names.some(
    (name) => globMatches(name.startsWith("mcp__*__") ? onAnyServer : tool, name) || name.startsWith(`${tool}__`),
  );
}

/** For `deny` and `confirm`: whether any part of the call is what the rule describes. */
export function ruleCatches(rule: string, call: ToolCall, root: string): boolean {
  const pattern = parsePattern(rule);
  const { subject } = pattern;
  const touches = (use: ResolvedUse): boolean =>
    (namesTool(pattern, FILE_TOOLS[use.access]) || (!call.shell && namesTool(pattern, call.names))) &&
    (subject === undefined || [...use.absolute, ...use.real].some((path) => pathMatches(subject, path, root, true)));
  if (call.files.some(touches)) return true;
  // Dollhouse matches a rule against the whole of `Bash:command`, so one such as `*secret*` names no tool.
  if (subject === undefined && /[*?]/.test(rule) && wholeTexts(call).some((text) => globMatches(rule, text)))
    return true;
  if (!namesTool(pattern, call.names)) return false;
  if (subject === undefined) return true;
  if (!call.shell) return (call.subjects ?? []).some((one) => subjectMatches(subject, one));
  const { commands, pipelines } = call.shell;
  const spansCommands = /[|;&<>]/.test(subject);
  return (
    commands.some(({ args }) => commandMatches(subject, args)) ||
    (spansCommands && [call.line ?? "", ...pipelines].some((line) => lineMatches(tight(subject), tight(line))))
  );
}

/** Drops the spaces around shell operators. Matching them with `\s*` would be quadratic in a long run of spaces. */
function tight(line: string): string {
  return line.replace(/[^|;&<>]+/g, (part) => part.trim());
}

export function ruleMayCatch(rule: string, { shell, names }: ToolCall): boolean {
  const pattern = parsePattern(rule);
  const { subject } = pattern;
  if (!shell || !namesTool(pattern, names)) return false;
  return (
    shell.unknown.length > 0 ||
    (subject !== undefined && shell.commands.some(({ args }) => commandMayMatch(subject, args)))
  );
}

/** For `allow`: judged by where the path really leads. */
export function ruleCoversFile(rule: string, use: ResolvedUse, names: string[], root: string): boolean {
  const pattern = parsePattern(rule);
  const { subject } = pattern;
  if (!namesTool(pattern, [...names, ...FILE_TOOLS[use.access]])) return false;
  return subject === undefined || use.real.every((path) => pathMatches(subject, path, root, false));
}

export function subjectMatches(pattern: string, subject: string): boolean {
  const host = URL.canParse(subject) ? `domain:${new URL(subject).hostname}` : subject;
  return globMatches(pattern, subject) || globMatches(pattern, host);
}

/** A relative pattern starts at the workspace. With `anyDepth` it may also start in any folder, as in .gitignore. */
function pathMatches(pattern: string, path: string, root: string, anyDepth: boolean): boolean {
  const slashed = (text: string): string => text.replaceAll("\\", "/");
  const glob = slashed(pattern.replace(/^~(?=\/)/, () => homedir())).replace(/^\.\/|^\/(?=\/)/, "");
  const fromRoot = [root, realPath(root)]
    .filter((base) => isInside(base, path))
    .map((base) => slashed(relative(base, path)));
  const globs = [
    ...new Set([glob, glob.replaceAll("**/", ""), ...(anyDepth ? [glob.replace(/\/\*+$/, "")] : [])]),
  ].filter(Boolean);
  return globs.some(
    (one) =>
      [slashed(path), ...fromRoot].some((candidate) => globMatches(one, candidate)) ||
      (anyDepth && globMatches(`*/${one}`, slashed(path)) && !one.startsWith("/")),
  );
}

function wholeTexts({ shell, files, names }: ToolCall): string[] {
  if (shell) return shell.commands.map(({ args }) => `Bash:${args.map(({ text }) => text).join(" ")}`);
  return files.flatMap(({ absolute }) => absolute.flatMap((path) => names.map((name) => `${name}:${path}`)));
}
