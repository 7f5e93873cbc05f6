// Walks a POSIX shell script, and hands on each command and redirection with the values that it may have.
import { type Assignment, type Command, forEachChild, parse, type SyntaxNode, type Word } from "unbash";
import type { ShellAnalysis, ShellContext } from "./analysis.ts";
import { POSITIONAL, unknownValue, type Variables } from "./variables.ts";
import { type Arg, argOf, type Binding, expand, isKnown, plainly, programOf, texts, UNKNOWN_ARGS } from "./words.ts";

/** Whoever follows the commands that a walk finds. */
interface Host {
  readonly found: ShellAnalysis;
  readonly variables: Variables;
  outOfOrder: boolean;
  doubt(reason: string, context: ShellContext): void;
  redirect(target: Arg, writes: boolean, context: ShellContext): void;
  command(args: Arg[], context: ShellContext): void;
}

const LOOPS = ["For", "Select", "While", "ArithmeticFor"];

export function walkPosix(source: string, context: ShellContext, host: Host): void {
  new Walk(source, host).visit(parse(source), context);
}

class Walk {
  constructor(
    private readonly source: string,
    private readonly host: Host,
  ) {}

  visit(node: SyntaxNode, context: ShellContext): void {
    const { variables } = this.host;
    const children = (): void => void forEachChild(node, (child) => this.visit(child, context));
    if (node.type === "Script" && node.errors?.length)
      this.host.doubt(`it does not parse (${node.errors[0]?.message})`, context);
    const substitutes = node.type === "CommandExpansion" || node.type === "ProcessSubstitution";
    if (substitutes && !node.script) this.host.doubt("a substitution cannot be read", context);
    if (node.type === "Assignment" && !context.implied) this.host.found.assigned.push(node.name);
    if (LOOPS.includes(node.type))
      variables.doubtSetIn(this.source.slice(node.pos, node.end).replace(/\bshift\b/, POSITIONAL));
    if (LOOPS.includes(node.type) || node.type === "Function") this.host.outOfOrder = true;
    if (node.type === "For") variables.set(node.name.value, node.wordlist ? this.values(node.wordlist, expand) : []);
    if (node.type === "Redirect" && node.target)
      for (const target of this.values([node.target], argOf)) {
        const isDescriptor = node.operator.endsWith("&") && /^(\d+-?|-)$/.test(target.text);
        if (!isDescriptor) this.host.redirect(target, node.operator.includes(">"), context);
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

  private chain([first, ...later]: readonly SyntaxNode[], alternatives: boolean, context: ShellContext): void {
    if (first) this.visit(first, context);
    this.host.variables.maybe(() => {
      for (const node of later) {
        if (alternatives) this.host.variables.maybe(() => this.visit(node, context));
        else this.visit(node, context);
      }
    });
  }

  private values(words: readonly Word[], read: (word: Word, binding: Binding) => Arg | Arg[]): Arg[] {
    return words.flatMap((word) => this.host.variables.bindings(word.text).flatMap((binding) => read(word, binding)));
  }

  private assign({ name, value, append, index }: Assignment): void {
    const unknown = unknownValue(name);
    if (append || index) this.host.variables.set(name, [unknown]);
    else if (value.type === "Word") this.host.variables.set(name, this.values([value], argOf));
    else this.host.variables.set(name, [{ ...unknown, items: value.elements.map((element) => argOf(element)) }]);
  }

  private pipeline(stages: readonly SyntaxNode[], context: ShellContext): void {
    const lines = stages.map((stage) => (stage.type === "Command" ? argsOf(stage, new Map()) : []));
    this.host.found.pipelines.push(plainly(lines));
    for (const [at, stage] of stages.entries()) {
      const fedBy = lines[at - 1];
      const input = fedBy && printedBy(fedBy, stages[at - 1]);
      const visit = (): void => this.visit(stage, fedBy ? { ...context, fedBy, input } : context);
      // Some shells run the last stage in the shell itself.
      if (stages.length > 1) this.host.variables.maybe(visit);
      else visit();
    }
  }

  private simpleCommand(node: Command, context: ShellContext): void {
    forEachChild(node, (child) => this.visit(child, { ...context, input: undefined }));
    const words = [...(node.name ? [node.name] : []), ...node.args];
    const input = inputOf(node, context.input);
    const variants = this.host.variables
      .bindings(words.map(({ text }) => text).join(" "))
      .map((one) => argsOf(node, one));
    for (const args of variants) {
      if (variants.length > 1) this.host.variables.maybe(() => this.host.command(args, { ...context, input }));
      else this.host.command(args, { ...context, input });
    }
    // Before a command, an assignment holds for that command alone.
    for (const part of node.name ? node.args : node.prefix) if (part.type === "Assignment") this.assign(part);
  }
}

function argsOf({ name, args }: Command, binding: Binding): Arg[] {
  return name
    ? [name, ...args].flatMap((arg) => (arg.type === "Word" ? expand(arg, binding) : { text: arg.text }))
    : [];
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
