import type { Command, Option } from "./command.ts";
import { COMMANDS, GLOBAL_OPTIONS } from "./commands.ts";
import { columns } from "./output.ts";

export function overview(): string {
  return [
    "Troupe keeps your AI's personas, skills, templates, agents, memories and ensembles as plain files.",
    "Usage: troupe COMMAND [OPTIONS]\nStarted by an AI client with no command, it serves MCP over stdio.",
    columns(Object.entries(COMMANDS).map(([name, { about }]) => [`  ${name}`, about])),
    optionList(GLOBAL_OPTIONS),
    "troupe COMMAND --help has more.",
  ].join("\n\n");
}

export function usage(name: string, { args }: Command): string {
  return `troupe ${name} ${args ?? ""}`.trim();
}

export function commandHelp(name: string, command: Command): string {
  return [
    `Usage: ${usage(name, command)}`,
    `${command.about}.`,
    optionList({ ...command.options, ...GLOBAL_OPTIONS }),
  ].join("\n\n");
}

function optionList(options: Record<string, Option>): string {
  const spelled = (name: string, { short, value }: Option): string =>
    `  ${short ? `-${short}, ` : ""}--${name}${value ? ` ${value}` : ""}`;
  return columns(Object.entries(options).map(([name, option]) => [spelled(name, option), option.about]));
}
