import type { Ruled } from "../decide.ts";
import { commandIsCovered } from "../shell/match.ts";
import { texts } from "../shell/words.ts";
import { namesTool, parsePattern, ruleCoversFile } from "./patterns.ts";
import { subjectMatches } from "./subjects.ts";
import type { ToolCall } from "./tool-call.ts";
import { needsNoRule } from "./unlisted.ts";

/** Setting one of these changes what an allowed command really runs. */
const STEERING_VARIABLE =
  /^(PATH|IFS|ENV|BASH_\w+|SHELLOPTS|PS4|LD_\w+|DYLD_\w+|GIT_\w+|NODE_OPTIONS|PYTHON\w+|PERL5\w+|npm_config_\w+|\w*PAGER|EDITOR|VISUAL)$/i;

/** Undefined when allow lists do not apply: they leave read-only tools alone unless they name them. */
export function coverage(
  call: ToolCall,
  active: readonly Ruled[],
  root: string,
): { uncovered?: string | undefined } | undefined {
  const rules = active.flatMap(({ policy }) => policy?.external.allow ?? []);
  const own = rules.map(parsePattern).filter((pattern) => namesTool(pattern, call.names));
  if (call.kind === "read" && own.length === 0) return undefined;
  if (own.some(({ subject }) => subject === undefined)) return {};
  const subjects = own.flatMap(({ subject }) => subject ?? []);
  const files = call.shell
    ? call.files.filter(({ redirected, access }) => redirected && access === "write")
    : call.files;
  const file = files.find(
    (use) => !rules.some((rule) => ruleCoversFile(rule, use, call.shell ? [] : call.names, root)),
  );
  if (file) return { uncovered: `${file.access === "write" ? "writing" : "reading"} ${file.path}` };
  if (!call.shell) {
    const covered = (call.subjects ?? []).map((one) => subjects.some((subject) => subjectMatches(subject, one)));
    return files.length || (covered.length && !covered.includes(false)) ? {} : { uncovered: call.tool };
  }
  const variable = call.shell.assigned.find((name) => STEERING_VARIABLE.test(name));
  if (variable) return { uncovered: `setting ${variable}` };
  const command = call.shell.commands.find(({ args, transparent }) => {
    const plainWrapper = transparent && !args[0]?.text.includes("/");
    const unknown = args[0]?.knownPrefix !== undefined;
    return (
      !plainWrapper &&
      !unknown &&
      !needsNoRule(args, call, rules, root) &&
      !subjects.some((subject) => commandIsCovered(subject, args))
    );
  });
  return { uncovered: command && `"${texts(command.args).join(" ").trim().slice(0, 200)}"` };
}
