import { z } from "zod";
import { Failure } from "../base/failure.ts";
import { asBoolean, asChoice, asFields, asNumber, asTexts, type Fields, foldKey, isFields } from "../base/fields.ts";
import { didYouMean } from "../base/names.ts";
import { parseType } from "../elements/element.ts";
import type { Operation } from "./operation.ts";
import { decoded, type Request } from "./request.ts";

/** Other names that Dollhouse's tools, and models, use for a parameter. */
const SYNONYMS = new Map([
  ["name", "element_name"],
  ["agentname", "element_name"],
  ["elementname", "name"],
  ["type", "element_type"],
  ["entry", "content"],
  ["filter", "filters"],
  ["requestid", "approval_id"],
]);

/** First guesses of a model that has seen only the tool list. Where any key is taken as given, they do not apply. */
const GUESSES = new Map([
  ["text", "content"],
  ["question", "query"],
  ["id", "ids"],
  ["memory", "element_name"],
  ["values", "variables"],
  ["step", "stepDescription"],
  ["description", "stepDescription"],
]);

/** Clients send these with every call, whether or not the operation has a use for them. */
const TOLERATED = ["elementtype", "fields"];

/** The operation's parameters, with aliases and types coerced, then validated strictly. */
export function validateParams(operation: Operation, { params, outerType }: Request): Fields {
  const refuse = (code: "INVALID_INPUT" | "TOO_LARGE", message: string, advice = ""): Failure =>
    new Failure(
      code,
      message,
      `${advice}Example: ${JSON.stringify({ operation: operation.name, params: operation.example })}`,
    );
  const names = Object.keys(operation.params);
  const known: Fields = {};
  const extra: [string, unknown][] = [];
  for (const [key, value] of Object.entries(params)) {
    const guess = operation.rest ? undefined : GUESSES.get(key);
    const name = declaredName(key, names) ?? names.find((one) => one === guess && params[one] === undefined);
    const schema = name && operation.params[name];
    if (value === null || value === undefined) continue;
    // Beside an element_name that differs, "name" is a key to set.
    if (operation.rest && key === "name" && (params.element_name ?? value) !== value) extra.push([key, value]);
    else if (name && schema) {
      if (key === name || !(name in known)) known[name] = coerce(value, schema);
    } else if (operation.rest && !TOLERATED.includes(foldKey(key))) extra.push([key, decoded(value)]);
    else if (!TOLERATED.includes(foldKey(key))) {
      throw refuse(
        "INVALID_INPUT",
        `${operation.name} has no parameter "${key.slice(0, 80)}".`,
        `${didYouMean(key, names)}It takes: ${names.join(", ") || "nothing"}. `,
      );
    }
  }
  if (operation.rest && extra.length)
    known[operation.rest] = { ...Object.fromEntries(extra), ...asFields(known[operation.rest]) };
  if (parseType(outerType) && known.element_type && parseType(outerType) !== known.element_type) {
    throw refuse("INVALID_INPUT", `The element type is given twice, as "${outerType}" and "${known.element_type}".`);
  }
  const result = operation.schema().safeParse(known, { reportInput: true });
  if (result.success) return result.data;
  const { issues } = result.error;
  const tooLarge = issues.some((issue) => issue.code === "too_big" && issue.origin !== "number");
  const faults = issues
    .slice(0, 5)
    .map(
      ({ path, message, input }) =>
        `"${path.join(".")}" ${input === undefined ? "is required" : `is wrong (${message.replace(/^Invalid (input|option): /, "").replace("expected record", "expected object")})`}`,
    );
  throw refuse(tooLarge ? "TOO_LARGE" : "INVALID_INPUT", `In ${operation.name}, ${faults.join("; ")}.`);
}

function declaredName(key: string, names: string[]): string | undefined {
  if (names.includes(key)) return key;
  const synonym = SYNONYMS.get(foldKey(key));
  return names.find((name) => foldKey(name) === foldKey(key)) ?? names.find((name) => name === synonym);
}

/** Decodes text only where the schema expects something else, so text that looks like JSON stays text. */
function coerce(value: unknown, schema: z.core.$ZodType): unknown {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault) return coerce(value, schema.unwrap());
  if (schema instanceof z.ZodString)
    return typeof value === "number" || typeof value === "boolean" ? String(value) : value;
  if (schema instanceof z.ZodNumber) return asNumber(value) ?? value;
  if (schema instanceof z.ZodBoolean) return asBoolean(value) ?? value;
  if (schema instanceof z.ZodEnum) {
    const options = schema.options.map(String);
    return asChoice(value, options) ?? asChoice(value === "global" ? "everywhere" : parseType(value), options) ?? value;
  }
  const structured = decoded(value);
  if (schema instanceof z.ZodArray) {
    const items =
      typeof structured === "string" ? asTexts(structured) : isFields(structured) ? [structured] : structured;
    return Array.isArray(items) ? items.map((item) => coerce(item, schema.element)) : items;
  }
  if (!(schema instanceof z.ZodObject) || !isFields(structured)) return structured;
  const names = Object.keys(schema.shape);
  const given = Object.entries(structured).filter(([, inner]) => inner !== null);
  return Object.fromEntries(
    given.map(([key, inner]) => {
      const name = declaredName(key, names);
      return name ? [name, coerce(inner, schema.shape[name])] : [key, inner];
    }),
  );
}
