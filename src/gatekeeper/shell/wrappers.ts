import { type Arg, isKnown, programOf, UNKNOWN_ARGS } from "./words.ts";

/** What a command starts besides itself. */
interface Launched {
  commands?: Arg[][];
  scripts?: Arg[];
  /** It runs whatever arrives on its standard input. */
  runsInput?: boolean;
  /** It runs something that the line does not show. */
  opaque?: string;
  /** It adds nothing of its own, so an allow list need only cover what it starts. */
  transparent?: boolean;
}

interface Wrapper {
  /** Its options that take a separate value. */
  valued?: string;
  /** Operands of its own before the command. */
  operands?: number;
  transparent?: boolean;
}

const WRAPPERS: Record<string, Wrapper> = {
  sudo: { valued: "-u -g -h -p -C -D -R -T -U -r -t --user --group --host --prompt --chdir --role --type" },
  doas: { valued: "-u -C" },
  pkexec: { valued: "--user" },
  env: { valued: "-u -C -a --unset --chdir --argv0", transparent: true },
  command: { transparent: true },
  builtin: { transparent: true },
  exec: { valued: "-a", transparent: true },
  noglob: { transparent: true },
  time: { valued: "-f -o --format --output", transparent: true },
  nice: { valued: "-n --adjustment", transparent: true },
  ionice: { valued: "-c -n --class --classdata", transparent: true },
  nohup: { transparent: true },
  stdbuf: { valued: "-i -o -e", transparent: true },
  timeout: { valued: "-k -s --kill-after --signal", operands: 1, transparent: true },
  xargs: {
    valued: "-a -d -E -I -L -n -P -s --arg-file --delimiter --max-args --max-procs --max-chars",
    transparent: true,
  },
  parallel: { valued: "-j -n -N -a -I --jobs" },
  setsid: {},
  unbuffer: {},
  busybox: {},
  caffeinate: { valued: "-t -w" },
  fakeroot: {},
  unshare: {},
  chronic: {},
  chroot: { operands: 1 },
  chrt: { operands: 1 },
  taskset: { operands: 1 },
  flock: { valued: "-w -E --timeout", operands: 1 },
  strace: { valued: "-e -o -p -s -u -P" },
  ltrace: { valued: "-e -o -p -s" },
  npx: { valued: "-p --package" },
  bunx: { valued: "-p --package" },
  pnpx: {},
};

const SHELLS = /^(ba|z|da|k|a|c|tc|fi|mk)?sh$/;
const TAKES_SCRIPT_OPTION = ["su", "runuser", "script", "flock", "npx", "npm", "sg"];
const RUNNERS = /^(npm (exec|x)|pnpm (exec|dlx)|yarn (exec|dlx)|(uv|poetry|pipenv|conda) run|bundle exec)$/;
const SSH_VALUED = "-b -c -D -E -e -F -I -i -J -L -l -m -O -o -p -Q -R -S -W -w";

export function launchedBy(args: Arg[]): Launched {
  const program = programOf(args);
  const rest = args.slice(1);
  if (SHELLS.test(program)) return byShell(rest);
  if (program === "eval") return { scripts: [joined(rest)], transparent: true };
  if (program === "trap") return { scripts: operandsOf(rest, "").slice(0, 1) };
  if (program === "watch") return { scripts: [joined(operandsOf(rest, "-n --interval"))] };
  if (program === "ssh") return { scripts: [joined(operandsOf(rest, SSH_VALUED).slice(1))] };
  if (program === "alias")
    return rest.some(({ text }) => text.includes("=")) ? { opaque: "an alias can rename any command" } : {};
  if (program === "hash" && rest.some(({ text }) => text === "-p")) return { opaque: "hash -p can rename any command" };
  if (program === "source" || program === ".") return byScriptFile(rest[0]);
  if (program === "find") return { commands: findActions(rest) };
  if (program === "git") return byGit(rest);
  if (program === "pwsh" || program === "powershell" || program === "cmd") return byWindowsShell(rest);
  const script = TAKES_SCRIPT_OPTION.includes(program) ? optionValue(rest, /^-[a-z]*c$|^--(command|call)$/) : undefined;
  if (script) return { scripts: [script] };
  if (RUNNERS.test(`${program} ${rest[0]?.text}`))
    return { commands: [operandsOf(rest.slice(1), "-p --package --with -n")] };
  const wrapper = Object.hasOwn(WRAPPERS, program) ? WRAPPERS[program] : undefined;
  return wrapper ? byWrapper(program, wrapper, rest) : {};
}

function byWrapper(program: string, { valued = "", operands = 0, transparent }: Wrapper, rest: Arg[]): Launched {
  let inner = operandsOf(rest, valued).slice(operands);
  const options = rest.slice(0, rest.length - inner.length);
  if (program === "command" && options.some(({ text }) => /^-p?[vV]/.test(text))) return {};
  const split = program === "env" && rest.findIndex(({ text }) => /^(-[iv]*S|--split-string)/.test(text));
  if (typeof split === "number" && split >= 0 && split < options.length) {
    const words = rest
      .slice(split)
      .map((arg, at) => (at ? arg : { ...arg, text: arg.text.replace(/^(-[iv]*S|--split-string=?)/, "") }));
    return { scripts: [joined(words)] };
  }
  const assignments = inner.findIndex(({ text }) => !/^\w+=/.test(text));
  const assigns = assignments !== 0 && inner.length > 0;
  inner = assignments < 0 ? [] : inner.slice(assignments);
  if (inner.length === 0)
    return {
      runsInput: program === "parallel" || options.some(({ text }) => program === "sudo" && /^-[a-z]*[si]$/.test(text)),
    };
  if (program === "parallel") return { scripts: [joined(inner)] };
  if (program !== "xargs") return { commands: [inner], transparent: transparent && !assigns };
  const marker =
    optionValue(options, /^-I$/)?.text ?? options.find(({ text }) => /^-I./.test(text))?.text.slice(2) ?? "{}";
  return { commands: [[...inner.map((arg) => withPlaceholder(arg, marker)), UNKNOWN_ARGS]], transparent };
}

function byShell(rest: Arg[]): Launched {
  const operands = operandsOf(rest, "-o -O +o +O --rcfile --init-file");
  const options = rest.slice(0, rest.length - operands.length).map(({ text }) => text);
  if (options.some((option) => /^-[a-zA-Z]*c|^--command$/.test(option)))
    return { scripts: operands.length ? operands.slice(0, 1) : [UNKNOWN_ARGS], transparent: true };
  if (options.some((option) => /^--(version|help)$/.test(option))) return {};
  return operands.length === 0 || options.some((option) => /^-[a-z]*s/.test(option))
    ? { runsInput: true }
    : byScriptFile(operands[0]);
}

function byScriptFile(file: Arg | undefined): Launched {
  if (file && /^(-|\/dev\/(stdin|fd\/\d+)|\/proc\/self\/fd\/\d+)$/.test(file.text)) return { runsInput: true };
  return file && !isKnown(file) ? { opaque: `it runs the script ${file.text}` } : {};
}

function byWindowsShell(rest: Arg[]): Launched {
  if (rest.some(({ text }) => /^-e(c|nc\w*)?$/i.test(text))) return { opaque: "the command is encoded" };
  const at = rest.findIndex(({ text }) => /^(-c(ommand)?|\/[ck])$/i.test(text));
  return at < 0 ? {} : { scripts: [joined(rest.slice(at + 1))] };
}

function byGit(rest: Arg[]): Launched {
  if (rest.some(({ text }) => /^(--config-env=)?alias\.[^=]+(=|$)/i.test(text)))
    return { opaque: "a git alias can stand for any command" };
  const [first, second] = operandsOf(rest, "-C -c").map(({ text }) => text);
  const tail = rest.slice(rest.findIndex(({ text }) => text === second) + 1);
  if ((first === "submodule" && second === "foreach") || (first === "bisect" && second === "run"))
    return { scripts: [joined(operandsOf(tail, ""))] };
  const script = first === "rebase" ? optionValue(rest, /^(-x|--exec)$/) : undefined;
  return script ? { scripts: [script] } : {};
}

function findActions(rest: Arg[]): Arg[][] {
  return rest.flatMap(({ text }, at) => {
    if (!/^-(exec|ok)(dir)?$/.test(text)) return [];
    const tail = rest.slice(at + 1);
    const end = tail.findIndex((arg) => arg.text === ";" || arg.text === "+");
    return [tail.slice(0, end < 0 ? undefined : end).map((arg) => withPlaceholder(arg, "{}"))];
  });
}

/** What follows the leading options. */
function operandsOf(args: Arg[], valued: string): Arg[] {
  const takesValue = valued.split(" ");
  for (let at = 0; at < args.length; at++) {
    const { text = "" } = args[at] ?? {};
    if (text === "--") return args.slice(at + 1);
    if (!/^(-|\+[a-zA-Z])/.test(text)) return args.slice(at);
    // In a cluster such as -Eu, the first letter that takes a value takes the rest, or else the next word.
    const letter = /^-[a-zA-Z0-9]+$/.test(text)
      ? [...text.slice(1)].findIndex((one) => takesValue.includes(`-${one}`))
      : -1;
    if (takesValue.includes(text) || letter === text.length - 2) at += text === "-" ? 0 : 1;
  }
  return [];
}

function optionValue(args: Arg[], option: RegExp): Arg | undefined {
  for (const [at, arg] of args.entries()) {
    const [name = ""] = arg.text.split("=", 1);
    if (option.test(name)) return name === arg.text ? args[at + 1] : { ...arg, text: arg.text.slice(name.length + 1) };
  }
  return undefined;
}

function withPlaceholder(arg: Arg, marker: string): Arg {
  const at = arg.text.indexOf(marker);
  return at < 0 || !isKnown(arg) ? arg : { text: arg.text, knownPrefix: arg.text.slice(0, at) };
}

function joined(args: Arg[]): Arg {
  const text = args.map((arg) => arg.text).join(" ");
  return args.every(isKnown) ? { text } : { text, knownPrefix: "" };
}
