import { OPERATIONS } from "../../src/app/operations.ts";
import { COMMANDS, GLOBAL_OPTIONS } from "../../src/cli/commands.ts";
import { inputSchema } from "../../src/pipeline/describe.ts";
import { SETTINGS } from "../../src/settings/definitions.ts";

/** One line for each thing that a program may rely on. A later version may add lines, and may remove none. */
export function surface() {
  const operations = OPERATIONS.flatMap((operation) => {
    const { name, aliases = [], endpoint } = operation;
    const { properties, required = [] } = inputSchema(operation);
    return [
      ...[name, ...aliases].map((one) => `operation ${one} on ${endpoint}`),
      ...Object.entries(properties).flatMap(([key, schema]) => [
        `parameter ${name}.${key}`,
        ...(required.includes(key) ? [] : [`optional ${name}.${key}`]),
        ...(schema.enum ?? []).map((value) => `value ${name}.${key} ${value}`),
      ]),
    ];
  });
  const commands = Object.entries({ "*": { options: GLOBAL_OPTIONS }, ...COMMANDS }).flatMap(
    ([name, { options = {} }]) => [
      `command ${name}`,
      ...Object.entries(options).flatMap(([flag, { short, value }]) => [
        `flag ${name} --${flag}${value ? " VALUE" : ""}`,
        ...(short ? [`flag ${name} -${short}`] : []),
      ]),
    ],
  );
  const settings = Object.entries(SETTINGS).flatMap(([name, { env, choices = [] }]) => [
    `setting ${name}`,
    ...env.map((variable) => `variable ${variable} ${name}`),
    ...choices.map((value) => `choice ${name} ${value}`),
  ]);
  return [...operations, ...commands, ...settings];
}
