// Splits PowerShell text into commands. Expressions are not evaluated, but the commands inside them are found.
import { homedir } from "node:os";
import { MAX_VALUE } from "./variables.ts";
import { type Arg, anyOf, concatenated, isKnown } from "./words.ts";

interface Token extends Arg {
  /** Set for a word that starts with no quote, variable or bracket, and so can name a command. */
  bare: boolean;
}

interface Stage {
  args: Arg[];
  /** Set for an expression, which runs nothing itself. */
  isValue: boolean;
}

interface PowerShellText {
  pipelines: Stage[][];
  redirects: { target: Arg; writes: boolean }[];
  /** The environment variables that it sets. */
  assigned: string[];
  error?: string;
}

const MAX_NESTING = 100;
const CLOSERS: Record<string, string> = { "(": ")", "{": "}" };
const KEYWORD = anyOf(
  "if elseif else for while do until switch try catch finally trap function filter param begin process end class enum using break continue default",
);
const SKIPPED = /(?:[ \t\r]|`\r?\n|<#[\s\S]*?(?:#>|$)|#.*)+/y;
const SEPARATOR = /&&|\|\||[;\n|]/y;
const REDIRECT = /[\d*]?>&\d|[\d*]?>>?|</y;
const ASSIGNS = /[-+*/]?=|in\s/iy;
const VARIABLE = /\$(?:\{[^}]*\}|\w+(?::\w+)?|[?$^])/y;
const HERE_STRING = /@(["'])\r?\n([\s\S]*?)\r?\n\1@/y;
const SINGLE_QUOTED = /'((?:[^']|'')*)'/y;
const HARMLESS_METHOD =
  /^\W+(to(string|lower|upper)|trim\w*|split|substring|contains|(starts|ends)with|indexof|round)$/i;
const FILE_METHOD = /^\[(?:System\.)?IO\.(?:File|Directory|Stream(Reader|Writer))\]::(\w+)/i;

export function readPowerShell(source: string): PowerShellText {
  const reader = new Reader(source.replace(/[\u2018\u2019]/g, "'").replace(/[\u201c\u201d]/g, '"'));
  reader.block(undefined, 0);
  return reader.found;
}

function unknown(text: string): Arg {
  return { text, knownPrefix: "", shape: "word" };
}

/** What a variable holds that is set from `Get-ChildItem PATH`. */
function listedBy(stage: Stage | undefined): Arg | undefined {
  const [name, path] = stage?.args ?? [];
  const lists = /^(gci|gi|dir|ls|get-(child)?item)$/i.test(name?.text ?? "") && path && /[*?]/.test(path.text);
  return lists ? { ...unknown(path.text), shape: "path" } : undefined;
}

class Reader {
  readonly found: PowerShellText = { pipelines: [], redirects: [], assigned: [] };
  private readonly variables = new Map<string, Arg>();
  private readonly source: string;
  private at = 0;
  private lastVariable = "";
  /** The first value in the latest pair of round brackets. */
  private lastGroup: Arg | undefined;

  constructor(source: string) {
    this.source = source;
  }

  /** Reads statements up to the closing bracket, and returns the last stage. */
  block(closer: string | undefined, depth: number): Stage | undefined {
    if (depth > MAX_NESTING) throw new RangeError();
    let stages: Stage[] = [];
    let tokens: Token[] = [];
    let variable: string | undefined;
    let last: Stage | undefined;
    for (;;) {
      this.take(SKIPPED);
      const next = this.source[this.at];
      // `&` calls what follows it. After a command, it ends that command.
      const separator =
        this.take(SEPARATOR)?.[0] ?? (next === "&" && tokens.length ? this.source[this.at++] : undefined);
      const ends = next === undefined || next === ")" || next === "}";
      if (separator || ends) {
        if (tokens.length) stages.push(this.stageOf(tokens));
        if (separator === "|")
          this.variables.set("_", listedBy(stages.at(-1)) ?? this.variables.get("_") ?? unknown("$_"));
        const continues = separator === "|" || (separator === "\n" && !tokens.length);
        tokens = [];
        if (continues) continue;
        last = stages.at(-1) ?? last;
        if (variable) this.assign(variable, stages.length === 1 ? last : undefined);
        if (stages.length) this.found.pipelines.push(stages);
        if (stages.length > 1 && !closer) this.variables.delete("_");
        [stages, variable] = [[], undefined];
        if (!ends) continue;
        if (next !== closer) this.found.error ??= closer ? `missing ${closer}` : `unexpected ${next}`;
        this.at++;
        if (next === closer || next === undefined) return last;
      } else if (tokens.length === 1 && (!tokens[0]?.bare || closer === "}") && this.take(ASSIGNS)) {
        variable = tokens[0]?.bare ? undefined : this.lastVariable;
        tokens = [];
      } else this.word(tokens, closer, depth);
    }
  }

  private word(tokens: Token[], closer: string | undefined, depth: number): void {
    const redirect = this.take(REDIRECT)?.[0];
    if (redirect?.includes("&")) return;
    if (redirect) {
      this.take(SKIPPED);
      this.found.redirects.push({ target: this.token(false, depth), writes: redirect !== "<" });
    } else if (this.take(/&/y)) tokens.push({ text: "&", bare: true });
    else tokens.push(this.token(!tokens.length && (closer === "}" || /[$[]/.test(this.source[this.at] ?? "")), depth));
  }

  private take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.source) ?? undefined;
    if (match) this.at = pattern.lastIndex;
    return match;
  }

  private assign(variable: string, value: Stage | undefined): void {
    if (variable.startsWith("env:")) this.found.assigned.push(variable.slice(4));
    const [only, other] = value?.isValue ? value.args : [];

    const now = only && !other && only.text.length <= MAX_VALUE ? only : (listedBy(value) ?? unknown(`$${variable}`));
    // Branches and loops are not followed, so a variable that is set twice is not known for sure.
    this.variables.set(variable, this.variables.has(variable) ? unknown(now.text) : now);
  }

  private stageOf(tokens: Token[]): Stage {
    const [first, ...rest] = tokens;
    const name = first?.bare ? first.text.toLowerCase() : "";
    if (/^(return|throw|exit)$/.test(name)) return this.stageOf(rest);
    if (name === "&" || name === ".") return { args: rest, isValue: !rest[0] || rest[0].text.startsWith("{") };
    const loop = name === "foreach" && rest[0]?.text.startsWith("(");
    return {
      args: tokens,
      isValue: !name || loop || KEYWORD.test(name.replace(/[({].*/s, "")) || /^([-!+,]|[\d.]+$|foreach\()/.test(name),
    };
  }

  /** One argument. The items of a list stay together, with commas between them. */
  private token(mayBeAssigned: boolean, depth: number): Token {
    const start = this.at;
    const pieces: Arg[] = [];
    for (let next = this.source[this.at]; next !== undefined; next = this.source[this.at]) {
      if (this.take(/[ \t]?,\s*/y)) pieces.push({ text: "," });
      else if (/[\s;|&)}<>]/.test(next) || (mayBeAssigned && next === "=" && this.at > start)) break;
      else pieces.push(this.piece(next, depth));
    }
    if (this.at === start && /\s/.test(this.source[start] ?? "") && this.source[start] !== "\n") this.at++;
    const typed = this.source.slice(start, this.at);
    const arg = concatenated(pieces);
    this.method(typed);
    return { ...arg, glob: /[*?]/.test(arg.text), bare: !/^["'$@({[]/.test(typed) };
  }

  private piece(next: string, depth: number): Arg {
    const here = this.take(HERE_STRING);
    if (here) return { text: here[2] ?? "" };
    if (next === "'") {
      const quoted = this.take(SINGLE_QUOTED);
      return quoted ? { text: (quoted[1] ?? "").replaceAll("''", "'") } : this.unclosed();
    }
    if (next === '"') return this.doubleQuoted(depth);
    return this.expansion(/[$@]?\(|@?\{/y, depth) ?? this.character();
  }

  private doubleQuoted(depth: number): Arg {
    const pieces: Arg[] = [];
    for (this.at++; this.at < this.source.length; ) {
      if (this.take(/""/y)) pieces.push({ text: '"' });
      else if (this.take(/"/y)) return concatenated(pieces);
      else pieces.push(this.expansion(/\$\(/y, depth) ?? this.character());
    }
    return this.unclosed();
  }

  private character(): Arg {
    return { text: (this.take(/\w+|`?[\s\S]/y)?.[0] ?? "").replace(/^`/, "") };
  }

  private unclosed(): Arg {
    this.found.error ??= "a quote is not closed";
    this.at = this.source.length;
    return { text: "" };
  }

  private expansion(opening: RegExp, depth: number): Arg | undefined {
    const start = this.at;
    const bracket = this.take(opening)?.[0].at(-1);
    if (bracket) {
      const inner = this.block(CLOSERS[bracket], depth + 1);
      const [only, other] = bracket === "(" && inner?.isValue ? inner.args : [];
      if (only && !other && isKnown(only) && !/^[a-z]+$/i.test(this.source.slice(start - 1, start))) return only;
      const joins = bracket === "(" && /^join-path$/i.test(inner?.args[0]?.text ?? "");
      const parts = joins ? inner?.args.slice(1).filter(({ text }) => !text.startsWith("-")) : undefined;
      if (parts) return concatenated(parts.flatMap((part, at) => [{ text: at ? "/" : "" }, part]));
      this.lastGroup = only;
      return unknown(this.source.slice(start, this.at));
    }
    const text = this.take(VARIABLE)?.[0];
    if (!text) return undefined;
    const name = text.replace(/[${}]/g, "").toLowerCase();
    this.lastVariable = name;
    if (/^(home|env:(home|userprofile))$/.test(name)) return { text: homedir() };
    if (/^(null|true|false)$/.test(name)) return { text: `$${name}` };
    return this.variables.get(name) ?? unknown(text);
  }

  /**
   * A .NET method can do anything, so it is listed as a command, which an allow list must cover.
   * `[IO.File]::ReadAllText('x')` is also listed as the cmdlet that does the same.
   */
  private method(typed: string): void {
    const unquoted = /^(?:"[^"]*"|'[^']*')$/.test(typed) ? "" : typed;
    const called = [...unquoted.matchAll(/(?:::|\.)\w+(?=\()/g)].find(([name]) => !HARMLESS_METHOD.test(name));
    if (called) this.found.pipelines.push([{ args: [{ text: `${called[0]}()` }], isValue: false }]);
    const [, stream, method] = FILE_METHOD.exec(typed) ?? [];
    if (!method || !this.lastGroup || /^exists$/i.test(method)) return;
    const reads = /^(read|open(read|text)|get|enumerate)/i.test(stream ?? method);
    const path = { text: this.lastGroup.text.split(",")[0] ?? "" };
    this.found.pipelines.push([{ args: [{ text: reads ? "Get-Content" : "Set-Content" }, path], isValue: false }]);
  }
}
