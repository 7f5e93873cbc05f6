import { type Assignment, type Command, forEachChild, parse, type SyntaxNode, type Word } from "unbash";
import { expandPath } from "../../settings/places.ts";
import { statsOf } from "../../storage/peek.ts";
import { readCmdlet } from "./cmdlets.ts";
import { codeIn, commandsInCode } from "./inline-code.ts";
import { operandsOf } from "./options.ts";
import { scriptsRunBy } from "./package-scripts.ts";
import { readPowerShell } from "./powershell.ts";
import { Variables } from "./variables.ts";
import {
  type Arg,
  argOf,
  type Binding,
  expand,
  isKnown,
  nameIsKnown,
  programOf,
  texts,
  UNKNOWN_ARGS,
} from "./words.ts";
import { launchedBy } from "./wrappers.ts";

export type Dialect = "posix" | "powershell";

/** Where a command or a redirection stands. */
interface Place {
  /** The folders that it may be in. */
  folders: string[];
  dialect: Dialect;
  /** Set when the line does not spell it out: it is in a package script, or is another reading of a command. */
  implied?: boolean;
}

export interface ShellCommand extends Place {
  args: Arg[];
  /** Set for a wrapper such as `timeout`, whose inner command is listed too. */
  transparent: boolean;
  /** Whether it takes a program from its standard input, as in `curl … | sh`. */
  runsInput: boolean;
  /** Set for a runner such as `uv run`. */
  runner?: boolean;
  /** Set when what it starts or stands for is listed too: the arguments that are left as its own. */
  own?: Arg[];
  /** The command whose arguments spell this one. */
  parent?: ShellCommand;
  /** The command whose output it is fed. */
  fedBy?: Arg[];
  /** Code in another language that it is given. */
  code?: string;
}

/** Everything that a command line would run or open, found by parsing it. */
export interface ShellAnalysis {
  commands: ShellCommand[];
  /** Each pipeline in a plain spelling: `curl x | sh`. */
  pipelines: string[];
  redirects: (Place & { target: Arg; writes: boolean })[];
  /** The names of the variables that it sets. */
  assigned: string[];
  /** What could not be worked out. */
  unknown: string[];
}

interface Context extends Omit<Place, "folders">, Pick<ShellCommand, "parent" | "fedBy"> {
  depth: number;
  input?: Arg;
  /** Set inside a guess, which is no reason for doubt. */
  guess?: boolean;
}

const MAX_LENGTH = 200_000;
const MAX_DEPTH = 24;
const MAX_COMMANDS = 2000;
const MAX_WORDS = 100_000;
const MAX_FOLDERS = 16;
/** The current folder is tracked like a variable, under a name that none can have. */
const FOLDER = ".";
const POSITIONAL = "1 2 3 4 5 6 7 8 9";
const LOOPS = ["For", "Select", "While", "ArithmeticFor"];
const SETS_VARIABLES = /^(read|readarray|mapfile|printf|getopts|unset|let|eval|declare|typeset|local)$/;

/** Without `folder`, the disk is not consulted, so package scripts are not looked into. */
export function analyseShell(line: string, folder?: string, dialect: Dialect = "posix"): ShellAnalysis {
  const analyser = new Analyser(folder);
  try {
    if (line.length > MAX_LENGTH) analyser.found.unknown.push("it is too long to analyse");
    else analyser.script(line, { depth: 0, dialect });
  } catch (error) {
    analyser.found.unknown.push(error instanceof RangeError ? "it nests too deeply to analyse" : "it cannot be read");
  }
  return analyser.finished();
}

class Analyser {
  readonly found: ShellAnalysis = { commands: [], pipelines: [], redirects: [], assigned: [], unknown: [] };
  private readonly variables = new Variables();
  private readonly visited = new Set<string>();
  private readonly running = new Set<string>();
  private source = "";
  private words = 0;
  /** Set when something may run later than where it stands: in a loop, a function or a trap. */
  private outOfOrder = false;

  constructor(folder: string | undefined) {
    this.variables.set(FOLDER, folder === undefined ? [] : [{ text: folder }]);
  }

  script(source: string, context: Context): void {
    if (context.depth > MAX_DEPTH) throw new RangeError();

    const outer = this.source;
    this.source = source;
    if (context.dialect === "powershell") this.powerShell(source, context);
    else this.visit(parse(source), context);
    this.source = outer;
  }

  finished(): ShellAnalysis {
    const { commands, redirects } = this.found;
    const anywhere = this.outOfOrder ? [...this.visited].slice(0, MAX_FOLDERS) : [];
    for (const place of [...commands, ...redirects]) place.folders = [...new Set([...place.folders, ...anywhere])];
    return this.found;
  }

  private get folders(): string[] {
    return texts(this.variables.get(FOLDER)?.slice(0, MAX_FOLDERS) ?? []);
  }

  private doubt(reason: string, { guess }: Context): void {
    if (!guess) this.found.unknown.push(reason);
  }

  private visit(node: SyntaxNode, context: Context): void {
    const { variables } = this;
    const children = (): void => void forEachChild(node, (child) => this.visit(child, context));
    if (node.type === "Script" && node.errors?.length)
      this.doubt(`it does not parse (${node.errors[0]?.message})`, context);
    const substitutes = node.type === "CommandExpansion" || node.type === "ProcessSubstitution";
    if (substitutes && !node.script) this.doubt("a substitution cannot be read", context);
    if (node.type === "Assignment" && !context.implied) this.found.assigned.push(node.name);
    if (LOOPS.includes(node.type))
      variables.doubtSetIn(this.source.slice(node.pos, node.end).replace(/\bshift\b/, POSITIONAL));
    if (LOOPS.includes(node.type) || node.type === "Function") this.outOfOrder = true;
    if (node.type === "For") variables.set(node.name.value, node.wordlist ? this.values(node.wordlist, expand) : []);
    if (node.type === "Redirect" && node.target)
      for (const target of this.values([node.target], argOf)) {
        const isDescriptor = node.operator.endsWith("&") && /^(\d+-?|-)$/.test(target.text);
        if (!isDescriptor) this.redirect(target, node.operator.includes(">"), context);
      }

    if (substitutes || node.type === "Subshell") variables.apart(children);
    else if (node.type === "CompoundList") variables.maybe(children);
    else if (node.type === "AndOr") this.chain(node.commands, node.operators.includes("||"), context);
    else if (node.type === "Pipeline") this.pipeline(node.commands, context);
    else if (node.type === "Command") this.simpleCommand(node, context);
    // Unlike the body, the condition always runs.
    else if (node.type === "While") for (const part of [...node.clause.commands, node.body]) this.visit(part, context);
    else if (node.type === "Function") {
      // It can be called at any later point.
      variables.doubtSetIn(`${POSITIONAL} ${this.source.slice(node.end)}`);
      children();
      variables.doubtSetIn(this.source.slice(node.pos, node.end), true);
    } else children();
  }

  private chain([first, ...later]: readonly SyntaxNode[], alternatives: boolean, context: Context): void {
    if (first) this.visit(first, context);
    this.variables.maybe(() => {
      for (const node of later) {
        if (alternatives) this.variables.maybe(() => this.visit(node, context));
        else this.visit(node, context);
      }
    });
  }

  private values(words: readonly Word[], read: (word: Word, binding: Binding) => Arg | Arg[]): Arg[] {
    return words.flatMap((word) => this.variables.bindings(word.text).flatMap((binding) => read(word, binding)));
  }

  private assign({ name, value, append, index }: Assignment): void {
    const unknown = { text: `$${name}`, knownPrefix: "" };
    if (append || index) this.variables.set(name, [unknown]);
    else if (value.type === "Word") this.variables.set(name, this.values([value], argOf));
    else this.variables.set(name, [{ ...unknown, items: value.elements.map((element) => argOf(element)) }]);
  }

  private redirect(target: Arg, writes: boolean, { dialect, implied }: Context): void {
    if (!/^(\/dev\/(null|stdout|stderr|tty|fd\/\d)|\$null)$/.test(target.text))
      this.found.redirects.push({ target, writes, dialect, implied, folders: this.folders });
  }

  private pipeline(stages: readonly SyntaxNode[], context: Context): void {
    const lines = stages.map((stage) => (stage.type === "Command" ? argsOf(stage, new Map()) : []));
    this.found.pipelines.push(plainly(lines));
    for (const [at, stage] of stages.entries()) {
      const fedBy = lines[at - 1];
      const input = fedBy && printedBy(fedBy, stages[at - 1]);
      const visit = (): void => this.visit(stage, fedBy ? { ...context, fedBy, input } : context);
      // Some shells run the last stage in the shell itself.
      if (stages.length > 1) this.variables.maybe(visit);
      else visit();
    }
  }

  private simpleCommand(node: Command, context: Context): void {
    forEachChild(node, (child) => this.visit(child, { ...context, input: undefined }));
    const words = [...(node.name ? [node.name] : []), ...node.args];
    const input = inputOf(node, context.input);
    const variants = this.variables.bindings(words.map(({ text }) => text).join(" ")).map((one) => argsOf(node, one));
    for (const args of variants) {
      if (variants.length > 1) this.variables.maybe(() => this.command(args, { ...context, input }));
      else this.command(args, { ...context, input });
    }
    // Before a command, an assignment holds for that command alone.
    for (const part of node.name ? node.args : node.prefix) if (part.type === "Assignment") this.assign(part);
  }

  private powerShell(source: string, context: Context): void {
    const { pipelines, redirects, assigned, error } = readPowerShell(source);
    if (error) this.doubt(`it does not parse (${error})`, context);
    if (!context.implied) this.found.assigned.push(...assigned);
    for (const stages of pipelines) {
      if (stages.length > 1) this.found.pipelines.push(plainly(stages.map(({ args }) => args)));
      for (const [at, { args, isValue }] of stages.entries()) {
        const before = stages[at - 1];
        const input = before?.isValue ? before.args[0] : undefined;
        if (!isValue)
          this.cmdlet(args, before?.isValue ? [{ text: "echo" }, ...before.args] : before?.args, { ...context, input });
      }
    }
    for (const { target, writes } of redirects) this.redirect(target, writes, context);
  }

  private cmdlet(typed: Arg[], fedBy: Arg[] | undefined, context: Context): void {
    const cmdlet = readCmdlet(typed, fedBy);
    if (!cmdlet) {
      this.command(typed, context);
      return;
    }
    const { args, equivalent, script } = cmdlet;
    const { dialect, implied } = context;
    const runsInput = script !== undefined && fedBy !== undefined;
    this.add({ args, transparent: false, runsInput, own: [], dialect, implied, folders: this.folders });
    const depth = context.depth + 1;
    if (equivalent) this.command(equivalent, { ...context, depth, implied: implied || !cmdlet.starts });
    if (script) this.innerScript(args, script, { ...context, depth });
  }

  private add(command: ShellCommand): ShellCommand {
    this.words += command.args.length;
    if (this.found.commands.length >= MAX_COMMANDS || this.words > MAX_WORDS) throw new RangeError();
    this.found.commands.push(command);
    return command;
  }

  private command(args: Arg[], context: Context): void {
    const [first] = args;
    if (!first) return;
    const { depth, dialect, implied, input, parent, fedBy } = context;
    if (depth > MAX_DEPTH) throw new RangeError();
    const program = programOf(args);
    if (!nameIsKnown(first)) this.doubt(`the command ${first.text || "to run"} is known only at run time`, context);
    const launched = launchedBy(args, input);
    const { commands = [], guesses = [], runsInput = false, transparent = false, runner, opaque } = launched;
    const windows = /^(pwsh|powershell|cmd)$/.test(program);
    const scripts =
      runsInput && input ? [input] : launched.powerShell ? [launched.powerShell] : (launched.scripts ?? []);
    const code = codeIn(args, input);
    const passed = [...commands.flat(), ...scripts];
    const own = passed.length ? without(args.slice(1), passed) : undefined;
    const { folders } = this;
    const self = this.add({
      args,
      transparent,
      runsInput,
      runner,
      own,
      parent,
      fedBy,
      code,
      dialect,
      implied,
      folders,
    });
    if (opaque) this.doubt(opaque, context);
    // A shell in a container or an environment that is fed nothing only waits.
    if (runsInput && !input && (fedBy || !parent?.runner)) this.doubt(`${program} runs whatever it is fed`, context);
    const inner: Context = { ...context, depth: depth + 1, parent: self };
    const guessing: Context = { ...inner, implied: true, guess: true };
    const launch = (): void => {
      if (launched.folder) this.enter(launched.folder);
      for (const command of commands) this.command(command, inner);
      for (const [at, value] of (launched.parameters ?? []).entries()) this.variables.set(String(at), [value]);
      for (const script of scripts)
        this.innerScript(args, script, { ...inner, input: undefined, dialect: windows ? "powershell" : "posix" });
      for (const guess of guesses) this.command(guess, guessing);
      for (const line of commandsInCode(code ?? ""))
        this.script(line, { ...guessing, input: undefined, dialect: "posix" });
    };
    if (/^(eval|command|builtin|time)$/.test(program)) launch();
    else if (own || guesses.length || code) this.variables.apart(launch, [FOLDER]);
    for (const folder of folders) this.packageScripts(args, folder, inner);
    if (/^(cd|pushd|popd)$/.test(program))
      this.enter(operandsOf(args.slice(1), "")[0] ?? { text: program === "cd" && args.length === 1 ? "~" : "-" });
    if (program === "trap") this.outOfOrder = true;
    if (program === "shift" || program === "set") this.variables.doubtSetIn(POSITIONAL);
    if (SETS_VARIABLES.test(program)) this.variables.doubtSetIn(texts(args).join(" "));
    if (program === "read" && programOf(fedBy ?? []).match(/^(find|ls)$/))
      this.variables.set(args.at(-1)?.text ?? "", [{ text: "{}", knownPrefix: "", shape: "path" }]);
  }

  private innerScript(args: Arg[], script: Arg, context: Context): void {
    if (!isKnown(script) && script.shape !== "path")
      this.doubt(`${programOf(args)} runs text that is known only at run time`, context);
    this.script(script.text, context);
  }

  private packageScripts(args: Arg[], from: string, context: Context): void {
    const { scripts, binary } = scriptsRunBy(args, from);
    if (binary) this.command(binary, { ...context, implied: true, guess: true });
    for (const { folder, name, line } of scripts) {
      // Scripts may call each other in a circle.
      const key = `${folder}\n${name}`;
      if (this.running.has(key)) continue;
      this.running.add(key);
      this.variables.apart(() => {
        this.variables.set(FOLDER, [{ text: folder }]);
        this.variables.set("npm_execpath", [{ text: "npm" }]);
        this.script(line, { depth: context.depth, dialect: "posix", implied: true, guess: context.guess });
      }, []);
      this.running.delete(key);
    }
  }

  /** A change of folder may fail or lead back, and then the earlier folders still count. */
  private enter(target: Arg): void {
    const before = this.folders;
    for (const folder of before) this.visited.add(folder);
    const after =
      target.text === "-"
        ? [...this.visited]
        : before.map((folder) => expandPath(target.text.replaceAll("\\", "/"), folder));
    for (const folder of after) this.visited.add(folder);
    const certain = after.every((folder) => statsOf(folder)?.isDirectory());
    this.variables.set(
      FOLDER,
      (certain ? after : [...after, ...before]).map((text) => ({ text })),
    );
  }
}

function argsOf({ name, args }: Command, binding: Binding): Arg[] {
  return name
    ? [name, ...args].flatMap((arg) => (arg.type === "Word" ? expand(arg, binding) : { text: arg.text }))
    : [];
}

/** The words of a script count one by one too, since it may have been joined from arguments. */
function without(args: Arg[], passed: Arg[]): Arg[] {
  const taken = new Set(texts(passed).flatMap((text) => [text, ...text.split(" ")]));
  return args.filter(({ text }) => !taken.has(text) && !text.includes(" "));
}

function plainly(stages: Arg[][]): string {
  return stages.map((args) => [programOf(args), ...texts(args.slice(1))].join(" ")).join(" | ");
}

function printedBy(args: Arg[], stage: SyntaxNode | undefined): Arg | undefined {
  if (stage?.type === "Command" && programOf(args) === "cat" && args.length === 1) return inputOf(stage, undefined);
  if (!/^(echo|printf)$/.test(programOf(args))) return undefined;
  const plain = args.every((arg) => isKnown(arg) && !/^-|[\\%]/.test(arg.text));
  return plain ? { text: texts(args.slice(1)).join(" ") } : UNKNOWN_ARGS;
}

function inputOf(command: Command, piped: Arg | undefined): Arg | undefined {
  const last = command.redirects.findLast((redirect) => redirect.operator.startsWith("<"));
  if (last?.type === "HereString") return last.target && argOf(last.target);
  if (last?.type !== "HereDoc") return last ? undefined : piped;
  const { text } = last.body;
  return last.delimiter?.quoted || !/[$`\\]/.test(text) ? { text } : { text, knownPrefix: "" };
}
