// Cmdlets, their aliases and cmd's built-ins, each with the POSIX command that does the same to files.
import { type Arg, joined, programOf, texts, UNKNOWN_ARGS } from "./words.ts";

interface Cmdlet {
  /** The command under its full name, with its parameters spelt out. */
  args: Arg[];
  equivalent?: Arg[];
  /** Set when `equivalent` is a program that it starts. */
  starts?: boolean;
  /** PowerShell text that it runs. */
  script?: Arg;
}

/** Name, aliases, POSIX equivalent, and the parameters that operands fill in order. */
const CMDLETS: [name: string, aliases: string, equivalent?: string, positions?: string][] = [
  ["Get-Content", "gc cat type", "cat"],
  ["Import-Csv", "ipcsv", "cat"],
  ["Format-Hex", "fhx", "cat"],
  ["Get-FileHash", "", "cat"],
  ["Select-String", "sls", "grep", "Pattern Path"],
  ["Set-Content", "", "tee", "Path Value"],
  ["Add-Content", "ac", "tee", "Path Value"],
  ["Clear-Content", "clc", "tee"],
  ["Out-File", "", "tee", "Path Encoding"],
  ["Tee-Object", "tee", "tee"],
  ["Export-Csv", "epcsv", "tee"],
  ["New-Item", "ni md mkdir", "touch"],
  ["Remove-Item", "ri rm rmdir rd del erase", "rm"],
  ["Copy-Item", "cpi cp copy", "cp", "Path Destination"],
  ["Move-Item", "mi mv move", "mv", "Path Destination"],
  ["Rename-Item", "rni ren", "mv", "Path NewName"],
  ["Get-ChildItem", "gci ls dir", "ls", "Path Filter"],
  ["Get-Item", "gi", "ls"],
  ["Set-Location", "sl cd chdir", "cd"],
  ["Push-Location", "pushd", "pushd"],
  ["Pop-Location", "popd", "popd"],
  ["Invoke-WebRequest", "iwr", "curl", "Uri"],
  ["Invoke-RestMethod", "irm", "curl", "Uri"],
  ["Stop-Process", "spps kill", "kill", "Id"],
  ["Start-Process", "saps start", undefined, "Path ArgumentList"],
  ["Invoke-Expression", "iex", undefined, "Command"],
  ["Write-Output", "echo write"],
  ["Write-Host", ""],
  ["Test-Path", ""],
  ["Resolve-Path", "rvpa"],
  ["Join-Path", ""],
  ["Split-Path", ""],
  ["Where-Object", "where ?"],
  ["ForEach-Object", "foreach %"],
  ["Select-Object", "select"],
];
const SWITCHES =
  `Recurse Force Raw Append NoNewline NoNewWindow NoClobber PassThru Wait WhatIf Confirm Verbose SimpleMatch
  CaseSensitive Quiet List NotMatch AllMatches File Directory Hidden UseBasicParsing NoTypeInformation AsByteStream`.split(
    /\s+/,
  );
const VALUED =
  `Path LiteralPath FilePath Destination NewName Name Pattern Value Filter Include Exclude Encoding Uri OutFile
  InFile ArgumentList Command Id`.split(/\s+/);
/** Options of cmd's built-ins and of the POSIX programs, which go by the same names. */
const FOREIGN_OPTIONS: [RegExp, string[]][] = [
  [/^-(rf|fr)$/i, ["Recurse", "Force"]],
  [/^\/s$/i, ["Recurse"]],
  [/^\/[qf]$/i, ["Force"]],
];

/** Undefined for a program, whose arguments mean what they do in any shell. `fedBy` is the stage before it. */
export function readCmdlet(typed: Arg[], fedBy: Arg[] | undefined): Cmdlet | undefined {
  const found = cmdletNamed(typed);
  if (!found) return undefined;
  const [name, , posix, positions = "Path"] = found;
  const { words, switches, values } = bind(typed.slice(1), positions.split(" "));
  const args = [{ text: name, typed: texts(typed).join(" ") }, ...words];
  const of = (...parameters: string[]): Arg[] => parameters.flatMap((one) => values.get(one) ?? []).flatMap(items);
  if (name === "Invoke-Expression") {
    const piped = fedBy && programOf(fedBy) === "echo" ? joined(fedBy.slice(1)) : UNKNOWN_ARGS;
    return { args, script: values.get("Command")?.[0] ?? piped };
  }
  const named = of("Path", "LiteralPath", "FilePath");
  if (name === "Start-Process") {
    const given = of("ArgumentList").flatMap((arg) => arg.text.split(" ").map((text) => ({ ...arg, text })));
    return { args, equivalent: [...named.slice(0, 1), ...given], starts: true };
  }
  if (!posix || switches.has("WhatIf")) return { args };
  const piped = posix === "tee" || named.length || !fedBy ? [] : listedBy(fedBy, posix !== "grep");
  const within = of("Filter", "Include", ...(posix === "touch" ? ["Name"] : [])).flatMap((leaf) =>
    (named.length ? named : [{ text: "." }]).map(({ text }) => ({
      text: `${text.replace(/[/\\]\*$/, "")}/${leaf.text}`,
      glob: true,
    })),
  );
  const paths = within.length ? within : [...named, ...piped];
  const option = (text: string, on: boolean): Arg[] => (on ? [{ text }] : []);
  const options = [...option("-r", switches.has("Recurse")), ...option("-f", switches.has("Force"))];
  const operands =
    posix === "curl"
      ? [...of("Uri"), ...of("OutFile").flatMap((file) => [{ text: "-o" }, file]), ...of("InFile")]
      : [...(posix === "grep" ? [{ text: "pattern" }] : []), ...paths, ...of("Destination", "NewName", "Id")];
  return { args, equivalent: [{ text: posix }, ...(/^(rm|cp)$/.test(posix) ? options : []), ...operands] };
}

function cmdletNamed([first]: Arg[]): (typeof CMDLETS)[number] | undefined {
  const typed = first?.text.toLowerCase().replace(/^microsoft\.powershell\.\w+\\/, "") || " ";
  return CMDLETS.find(([name, aliases]) => name.toLowerCase() === typed || aliases.split(" ").includes(typed));
}

/** The files that the stage before passes on, as in `Get-ChildItem *.log | Remove-Item`. */
function listedBy(stage: Arg[], textToo: boolean): Arg[] {
  if (programOf(stage) === "echo") return textToo ? stage.slice(1).flatMap(items) : [];
  const [program, ...paths] = readCmdlet(stage, undefined)?.equivalent ?? [];
  return program?.text === "ls" ? paths : [];
}

function items(list: Arg): Arg[] {
  return list.text.split(",").map((text) => ({ ...list, text }));
}

/** A parameter may be shortened, and may have its value after a colon. */
function bind(args: Arg[], positions: string[]): { words: Arg[]; switches: Set<string>; values: Map<string, Arg[]> } {
  const bound = { words: [] as Arg[], switches: new Set<string>(), values: new Map<string, Arg[]>() };
  const operands: Arg[] = [];
  const rest = [...args];
  for (let arg = rest.shift(); arg; arg = rest.shift()) {
    const { text } = arg;
    const [, short, attached] = /^-([a-z]+)(?::(.*))?$/is.exec(text) ?? [];
    const fits = (name: string): boolean => name.toLowerCase().startsWith(short?.toLowerCase() ?? " ");
    const name = /^p$/i.test(short ?? "")
      ? "Path"
      : /^name$/i.test(short ?? "")
        ? "Name"
        : [...SWITCHES, ...VALUED].find(fits);
    const switches =
      FOREIGN_OPTIONS.find(([option]) => option.test(text))?.[1] ?? SWITCHES.filter((one) => one === name);
    if (switches.length) {
      if (attached === "$false") continue;
      for (const one of switches) bound.switches.add(one);
      bound.words.push(...switches.map((one) => ({ text: `-${one}` })));
    } else if (short) {
      const value = attached ? [{ ...arg, text: attached }] : rest[0]?.text.startsWith("-") ? [] : rest.splice(0, 1);
      bound.values.set(name ?? short, value);
      bound.words.push({ text: `-${name ?? short}` }, ...value);
    } else {
      operands.push(arg);
      bound.words.push(arg);
    }
  }
  const hasPath = ["LiteralPath", "FilePath"].some((name) => bound.values.has(name));
  const open = positions.filter((name) => !bound.values.has(name) && !(hasPath && name === "Path"));
  for (const [at, arg] of operands.entries()) {
    // An unknown switch may have been taken for a parameter with a value, so spare operands count as paths.
    const name = open[at] ?? (positions.length > 1 ? open.at(-1) : undefined) ?? "Path";
    bound.values.set(name, [...(bound.values.get(name) ?? []), arg]);
  }
  return bound;
}
