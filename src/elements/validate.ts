import type { z } from "zod";
import { type Finding, messageOf } from "../base/failure.ts";
import { asBoolean, asChoice, asNumber, asText, asTexts, pick } from "../base/fields.ts";
import { slug } from "../base/names.ts";
import { type Element, type ElementType, fullText, isInstructional, parseType } from "./element.ts";
import { conditionHolds } from "./ensemble/condition.ts";
import { readEnsemble } from "./ensemble/ensemble.ts";
import { dependencyCycle } from "./ensemble/members.ts";
import { isoDate } from "./format/dates.ts";
import { type Document, lineOf, parseDocument, syntaxOf } from "./format/document.ts";
import { DATE_KEYS } from "./format/keys.ts";
import { hazardsIn } from "./hazards.ts";
import { includesOf } from "./references.ts";
import { frontMatterSchema } from "./schemas.ts";

export interface Validation {
  errors: Finding[];
  warnings: Finding[];
  /** Keys that are kept in the file but change nothing. */
  suggestions: Finding[];
}

/** A remark about one key. */
export type Remark = [level: keyof Validation, key: string, message: string];

const WITHOUT_EFFECT: Record<ElementType, string[]> = {
  persona: ["age_rating", "content_flags", "price", "revenue_split"],
  skill: ["proficiency_level", "certification"],
  template: ["usage_count", "last_used"],
  agent: [
    "decisionFramework",
    "learningEnabled",
    "ruleEngineConfig",
    "risk_thresholds",
    "maxConcurrentGoals",
    "autonomy.verificationTimeoutMinutes",
  ],
  memory: ["storageBackend", "encryptionEnabled"],
  ensemble: ["resourceLimits.maxMemoryMb", "resourceLimits.maxExecutionTimeMs"],
};

/** Other tools give these keys shapes of their own, and nothing here goes wrong when they do. */
const SHARED_WITH_OTHER_TOOLS = ["parameters", "version", "author", "category", "tags", "triggers", "when_to_use"];

const schemas = new Map<ElementType, z.ZodType>();

/** Validates an element from its own file. `more` adds findings that depend on the rest of the portfolio. */
export function validateElement(element: Element, path: string, bytes: Buffer, more: Remark[] = []): Validation {
  const validation: Validation = {
    errors: element.policyFault ? [element.policyFault] : [],
    warnings: [...element.repairs],
    suggestions: [],
  };
  let document: Document | undefined;
  for (const [level, key, message] of [
    ...shapeRemarks(element),
    ...commonRemarks(element),
    ...ensembleRemarks(element),
    ...more,
  ]) {
    document ??= parseDocument(bytes, syntaxOf(path));
    validation[level].push({ line: lineOf(document, key), message });
  }
  if (hazardsIn(`${element.name}\n${element.description}\n${fullText(element)}`).length) {
    validation.warnings.push(...hazardsIn((document ?? parseDocument(bytes, syntaxOf(path))).decoded.text));
  }
  return validation;
}

function shapeRemarks({ type, metadata }: Element): Remark[] {
  const schema = schemas.get(type) ?? frontMatterSchema(type);
  schemas.set(type, schema);
  return (schema.safeParse(metadata, { reportInput: true }).error?.issues ?? [])
    .flatMap(mostSpecific)
    .filter((issue) => !isUnderstood(issue))
    .map(({ path, message }) => {
      const key = path.findLast((part) => typeof part === "string") ?? "";
      return [
        SHARED_WITH_OTHER_TOOLS.includes(String(path[0])) ? "warnings" : "errors",
        key,
        `"${path.join(".")}": ${message}`,
      ];
    });
}

/** `"5"`, `yes`, `Moderate` and `a, b` are read as what they plainly mean. */
function isUnderstood(issue: z.core.$ZodIssue): boolean {
  const { input } = issue;
  if (issue.code === "invalid_value") return asChoice(input, issue.values.map(String)) !== undefined;
  if (issue.code !== "invalid_type" || typeof input !== "string") return input === null;
  if (issue.expected === "array") return issue.path.length > 1 && issue.path.at(-1) !== "parameters";
  return (
    (issue.expected === "number" ? asNumber(input) : issue.expected === "boolean" ? asBoolean(input) : undefined) !==
    undefined
  );
}

/** For a union, report the branch that matched furthest, as the likely intent. */
function mostSpecific(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== "invalid_union") return [issue];
  const branch = issue.errors.find((issues) => issues.some(({ path }) => path.length > 0)) ?? issue.errors[0] ?? [];
  return branch.map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] }));
}

function commonRemarks(element: Element): Remark[] {
  const { type, metadata } = element;
  const remarks: Remark[] = [];
  if (!element.description.trim()) remarks.push(["warnings", "name", "There is no description, so it is hard to find"]);
  if (
    isInstructional(type) &&
    !fullText(element).trim() &&
    !metadata.goal &&
    !metadata.systemPrompt &&
    !element.policy
  ) {
    remarks.push(["warnings", "name", 'There are no instructions. Give them as the body, or as "instructions"']);
  }
  if (type === "template" && !element.content.trim())
    remarks.push(["errors", "name", 'A template needs "content": the text to fill in']);
  for (const name of type === "template" ? asTexts(metadata.includes) : []) {
    if (!includesOf(element).includes(name))
      remarks.push([
        "warnings",
        "includes",
        `"${name}" is listed in "includes", which has no effect until the text says {{> ${name}}}`,
      ]);
  }
  if (type !== "memory" && asBoolean(pick(metadata, "autoLoad")))
    remarks.push([
      "warnings",
      "autoLoad",
      `"autoLoad" has no effect on anything but a memory. To have this ${type} in every conversation, activate it with the scope "everywhere"`,
    ]);
  const declared = parseType(metadata.type);
  if (declared && declared !== type)
    remarks.push(["warnings", "type", `It says it is a ${declared}, but its folder makes it a ${type}`]);
  for (const key of DATE_KEYS.filter((candidate) => metadata[candidate] && !isoDate(asText(metadata[candidate])))) {
    remarks.push([
      "warnings",
      key,
      `"${key}": ${asText(metadata[key])} is no date, or could be two. Write it as YYYY-MM-DD`,
    ]);
  }
  const undated = element.entries
    .flatMap(({ timestamp, expiresAt }) => [timestamp, expiresAt])
    .filter((time) => time && !isoDate(time));
  for (const time of undated.slice(0, 10))
    remarks.push([
      "warnings",
      time ?? "",
      `An entry's time, ${time}, is no date, so its order and expiry are off. Write it as YYYY-MM-DD`,
    ]);
  for (const path of WITHOUT_EFFECT[type]) {
    const value = path.split(".").reduce<unknown>(pick, metadata);
    const encrypts = path === "encryptionEnabled" && value === true;
    if (encrypts) remarks.push(["warnings", path, '"encryptionEnabled" has no effect: the file is plain text']);
    else if (value !== undefined)
      remarks.push(["suggestions", path.split(".").at(-1) ?? path, `"${path}" is kept, but has no effect`]);
  }
  return remarks;
}

function ensembleRemarks(element: Element): Remark[] {
  if (element.type !== "ensemble") return [];
  const { members } = readEnsemble(element);
  const remarks: Remark[] = [];
  if (members.length === 0) remarks.push(["warnings", "elements", "The ensemble has no members"]);
  const cycle = dependencyCycle(members);
  if (cycle)
    remarks.push(["errors", "dependencies", `The members depend on each other in a cycle: ${cycle.join(" -> ")}`]);
  for (const { name, condition, dependencies } of members) {
    if (!name) remarks.push(["errors", "elements", 'A member has no "element_name"']);
    for (const needed of dependencies.filter((wanted) => !members.some((other) => slug(other.name) === slug(wanted)))) {
      remarks.push(["warnings", needed, `"${name}" depends on "${needed}", which is not a member`]);
    }
    try {
      if (condition) conditionHolds(condition, {});
    } catch (error) {
      remarks.push(["errors", condition, `The condition of "${name}" cannot be read: ${messageOf(error)}`]);
    }
  }
  return remarks;
}
