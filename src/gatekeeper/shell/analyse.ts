import { type Command, forEachChild, parse, type SyntaxNode } from "unbash";
import { type Arg, argOf, isKnown, programOf, texts } from "./words.ts";
import { launchedBy } from "./wrappers.ts";

export interface ShellCommand {
  args: Arg[];
  /** Set for a wrapper such as `timeout`, whose inner command is listed too. */
  transparent: boolean;
  /** Whether it takes a program from its standard input, as in `curl … | sh`. */
  runsInput: boolean;
}

/** Everything that a command line would run or open, found by parsing it. */
export interface ShellAnalysis {
  commands: ShellCommand[];
  /** Each pipeline in a plain spelling: `curl x | sh`. */
  pipelines: string[];
  redirects: { target: Arg; writes: boolean }[];
  /** The names of the variables that it sets. */
  assigned: string[];
  /** What could not be worked out. */
  unknown: string[];
}

const MAX_LENGTH = 200_000;
const MAX_DEPTH = 12;
const MAX_COMMANDS = 2000;

export function analyseShell(line: string): ShellAnalysis {
  const analyser = new Analyser();
  try {
    if (line.length > MAX_LENGTH) analyser.found.unknown.push("it is too long to analyse");
    else analyser.script(line, 0);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    analyser.found.unknown.push("it nests too deeply to analyse");
  }
  return analyser.found;
}

class Analyser {
  readonly found: ShellAnalysis = { commands: [], pipelines: [], redirects: [], assigned: [], unknown: [] };
  private readonly piped = new Map<SyntaxNode, Arg>();

  script(source: string, depth: number): void {
    this.visit(parse(source), depth);
  }

  private visit(node: SyntaxNode, depth: number): void {
    if (node.type === "Script" && node.errors?.length)
      this.found.unknown.push(`it does not parse (${node.errors[0]?.message})`);
    if ((node.type === "CommandExpansion" || node.type === "ProcessSubstitution") && !node.script)
      this.found.unknown.push("a substitution cannot be read");
    if (node.type === "Assignment") this.found.assigned.push(node.name);
    if (node.type === "Pipeline") this.pipeline(node.commands);
    if (node.type === "Command" && node.name) this.command(argsOf(node), this.inputOf(node), depth);
    if (node.type === "Redirect" && node.target) {
      const target = argOf(node.target);
      const isDescriptor = node.operator.endsWith("&") && /^(\d+-?|-)$/.test(target.text);
      const isDevice = /^\/dev\/(null|stdout|stderr|tty|fd\/\d)$/.test(target.text);
      if (!isDescriptor && !isDevice) this.found.redirects.push({ target, writes: node.operator.includes(">") });
    }
    forEachChild(node, (child) => this.visit(child, depth));
  }

  private pipeline(stages: readonly SyntaxNode[]): void {
    const lines = stages.map((stage) => (stage.type === "Command" ? argsOf(stage) : []));
    this.found.pipelines.push(lines.map((args) => [programOf(args), ...texts(args.slice(1))].join(" ")).join(" | "));
    for (const [at, args] of lines.entries()) {
      const next = stages[at + 1];
      const plain = args.every((arg) => isKnown(arg) && !/^-|\\/.test(arg.text));
      if (next && programOf(args) === "echo" && plain) this.piped.set(next, { text: texts(args.slice(1)).join(" ") });
    }
  }

  private inputOf(command: Command): Arg | undefined {
    const last = command.redirects.findLast((redirect) => redirect.operator.startsWith("<"));
    if (last?.type === "HereString") return last.target && argOf(last.target);
    if (last?.type !== "HereDoc") return last ? undefined : this.piped.get(command);
    const { text } = last.body;
    return last.delimiter?.quoted || !/[$`\\]/.test(text) ? { text } : { text, knownPrefix: "" };
  }

  private command(args: Arg[], input: Arg | undefined, depth: number): void {
    const [program] = args;
    if (!program) return;
    if (depth > MAX_DEPTH || this.found.commands.length >= MAX_COMMANDS) throw new RangeError();
    const spelledAtRunTime = !isKnown(program) || (/[*?[]/.test(program.text) && program.text !== "[");
    if (spelledAtRunTime) this.found.unknown.push(`the command ${program.text || "to run"} is known only at run time`);
    const { commands = [], scripts = [], runsInput = false, opaque, transparent = false } = launchedBy(args);
    this.found.commands.push({ args, transparent, runsInput });
    if (opaque) this.found.unknown.push(opaque);
    if (runsInput && !input) this.found.unknown.push(`${programOf(args)} runs whatever it is fed`);
    for (const inner of commands) this.command(inner, input, depth + 1);
    for (const script of runsInput && input ? [input] : scripts) {
      if (!isKnown(script)) this.found.unknown.push(`${programOf(args)} runs text that is known only at run time`);
      this.script(script.text, depth + 1);
    }
  }
}

function argsOf({ name, args }: Command): Arg[] {
  return name ? [argOf(name), ...args.map((arg) => (arg.type === "Word" ? argOf(arg) : { text: arg.text }))] : [];
}
