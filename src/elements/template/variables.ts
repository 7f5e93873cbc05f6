import { Failure } from "../../base/failure.ts";
import {
  asBoolean,
  asList,
  asNumber,
  asText,
  type Fields,
  isFields,
  merge,
  nestAt,
  pick,
  valueAt,
} from "../../base/fields.ts";
import type { Matches } from "../../base/time-budget.ts";
import type { Element } from "../element.ts";
import { isoDate } from "../format/dates.ts";
import { prepare } from "./source.ts";

/** A template's variable, a skill's parameter or a goal's parameter. */
export interface Variable {
  name: string;
  type: string;
  description: string;
  required: boolean;
  default: unknown;
  options: unknown[];
  validation: string;
  format: string;
}

export function readVariables(declared: unknown): Variable[] {
  return asList(declared)
    .map((stored) => (isFields(stored) ? stored : { name: stored }))
    .map((fields) => ({
      name: asText(pick(fields, "name")),
      type: asText(pick(fields, "type")).toLowerCase() || "string",
      description: asText(pick(fields, "description")),
      required: asBoolean(pick(fields, "required")) ?? false,
      default: pick(fields, "default") ?? undefined,
      options: asList(pick(fields, "options")),
      validation: asText(pick(fields, "validation")),
      format: asText(pick(fields, "format")),
    }))
    .filter(({ name }) => name);
}

export function variablesOf({ type, metadata }: Element): Variable[] {
  return readVariables(type === "template" ? metadata.variables : metadata.parameters);
}

/** The declared variables, and for a template the placeholders that it does not declare. */
export function inputsOf(element: Element): Variable[] {
  const declared = variablesOf(element);
  const used = element.type === "template" ? [...prepare(element.content, "text").variables.keys()] : [];
  return [...declared, ...readVariables(undeclared(used, declared))];
}

export function undeclared(names: string[], declared: Variable[]): string[] {
  const known = new Set(declared.map(({ name }) => name));
  return [...new Set(names)].filter((name) => !known.has(name));
}

/** The given values with defaults applied. Everything that is missing or wrong is named in one failure. */
export function bindValues(variables: Variable[], given: Fields, noun: string, matches: Matches): Fields {
  let values = { ...given };
  for (const [key, value] of Object.entries(given)) if (key.includes(".")) values = merge(values, nestAt(key, value));
  const missing: string[] = [];
  const wrong: string[] = [];
  for (const variable of variables) {
    const value = valueAt(values, variable.name) ?? variable.default;
    if (value === undefined) {
      if (variable.required) missing.push(variable.name);
      continue;
    }
    const typed = asType(value, variable);
    const fault = typed === undefined ? `must be of type ${variable.type}` : faultOf(typed, variable, matches);
    if (fault) wrong.push(`"${variable.name}" ${fault}`);
    else if (typed !== valueAt(values, variable.name)) values = merge(values, nestAt(variable.name, typed));
  }
  if (missing.length + wrong.length === 0) return values;
  const faults = [
    ...(missing.length ? [`Required ${noun} are missing: ${[...new Set(missing)].join(", ")}`] : []),
    ...wrong,
  ];
  const takes = variables.map(({ name, type, required }) => `${name} (${type}${required ? ", required" : ""})`);
  throw new Failure("INVALID_INPUT", `${faults.join("; ")}.`, `"${noun}" takes: ${takes.join(", ")}.`, { missing });
}

/** Text is accepted for any type, since a prompt's arguments are all text. */
function asType(value: unknown, { type, format }: Variable): unknown {
  if (type === "number") return asNumber(value) === undefined ? undefined : value;
  if (type === "boolean") return asBoolean(value);
  if (type === "date") return asDate(asText(value), format);
  if (type !== "array" && type !== "object") return value;
  const structured = typeof value === "string" ? parseJson(value) : value;
  return (type === "array" ? Array.isArray(structured) : isFields(structured)) ? structured : undefined;
}

function faultOf(value: unknown, { options, validation }: Variable, matches: Matches): string | undefined {
  if (options.length && ![value].flat().every((one) => options.map(String).includes(String(one))))
    return `must be one of ${options.join(", ")}`;
  if (!validation) return undefined;
  try {
    return matches(validation, asText(value)) ? undefined : `must match ${validation}`;
  } catch {
    return `has a validation pattern that is no regular expression: ${validation}`;
  }
}

function asDate(text: string, format: string): string | undefined {
  const iso = isoDate(text);
  if (!iso || !format) return iso && text;
  const [YYYY, MM, DD, HH, mm, ss] = new Date(iso).toISOString().split(/\D/);
  const parts: Record<string, string | undefined> = { YYYY, MM, DD, HH, mm, ss };
  return /YYYY|MM|DD|HH/.test(format) ? format.replace(/YYYY|MM|DD|HH|mm|ss/g, (token) => parts[token] ?? token) : iso;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
