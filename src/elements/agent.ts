import { asBoolean, asChoice, asNumber, asText, asTexts, type Fields, isFields, pick } from "../base/fields.ts";
import type { Matches } from "../base/time-budget.ts";
import type { Element } from "./element.ts";
import { bindValues, readVariables, undeclared, type Variable } from "./template/variables.ts";

interface Goal {
  template: string;
  parameters: Variable[];
  successCriteria: string[];
}

/** A run's autonomy limits. They are copied when it starts, so editing the agent cannot loosen them. */
export interface Conduct {
  riskTolerance: "conservative" | "moderate" | "aggressive";
  /** 0 is unlimited, here and in `maxContinuations`. */
  maxSteps: number;
  requiresApproval: string[];
  autoApprove: string[];
  onStepLimit: "pause" | "continue" | "restart";
  onFailure: "pause" | "retry" | "restart-fresh";
  maxRetries: number;
  maxContinuations: number;
  backoff: "exponential" | "linear" | "none";
  preserveState: boolean;
}

const PLACEHOLDER = /\{([\p{L}_][\p{L}\p{N}_-]*)\}/gu;

export function goalOf({ metadata }: Element): Goal {
  const goal = metadata.goal ?? pick(metadata, "goals");
  const template = asText(isFields(goal) ? pick(goal, "template") : goal) || "{objective}";
  const declared = readVariables(pick(goal, "parameters"));
  const implied = undeclared(
    [...template.matchAll(PLACEHOLDER)].map(([, name = ""]) => name),
    declared,
  );
  const criteria = pick(goal, "successCriteria") ?? pick(metadata, "successCriteria") ?? [];
  return {
    template,
    parameters: [...declared, ...readVariables(implied.map((name) => ({ name, required: true })))],
    successCriteria: asTexts([criteria].flat()),
  };
}

/** The goal in words. A value is put in once, as it is: braces inside it are not expanded. */
export function fillGoal(
  { template, parameters }: Goal,
  given: Fields,
  matches: Matches,
): { goal: string; values: Fields } {
  const values = bindValues(parameters, withObjective(parameters, given), "parameters", matches);
  const text = (value: unknown): string =>
    typeof value === "object" && value !== null ? JSON.stringify(value) : asText(value);
  const goal = template.replace(PLACEHOLDER, (_match, name: string) => text(pick(values, name)));
  const unused = values.objective !== undefined && !template.includes("{objective}");
  return { goal: unused ? `${goal}\n${text(values.objective)}` : goal, values };
}

/** A caller need not know what an agent calls its one required parameter. */
function withObjective(parameters: Variable[], given: Fields): Fields {
  const [sole, other] = parameters.filter((one) => one.required && one.default === undefined);
  const key = ["objective", "goal", "task"].find(
    (word) => given[word] !== undefined && !parameters.some(({ name }) => name === word),
  );
  if (!sole || other || !key || pick(given, sole.name) !== undefined) return given;
  const { [key]: objective, ...rest } = given;
  return { ...rest, [sole.name]: objective };
}

export function conductOf({ metadata }: Element): Conduct {
  const autonomy = (key: string): unknown => pick(metadata.autonomy, key) ?? pick(metadata, key);
  const resilience = (key: string): unknown => pick(metadata.resilience, key);
  return {
    riskTolerance: asChoice(autonomy("riskTolerance"), ["conservative", "moderate", "aggressive"]) ?? "moderate",
    maxSteps: asNumber(autonomy("maxAutonomousSteps") ?? autonomy("maxSteps")) ?? 10,
    requiresApproval: asTexts(autonomy("requiresApproval")),
    autoApprove: asTexts(autonomy("autoApprove")),
    onStepLimit: asChoice(resilience("onStepLimitReached"), ["pause", "continue", "restart"]) ?? "pause",
    onFailure: asChoice(resilience("onExecutionFailure"), ["pause", "retry", "restart-fresh"]) ?? "pause",
    maxRetries: asNumber(resilience("maxRetries")) ?? 3,
    maxContinuations: asNumber(resilience("maxContinuations")) ?? 10,
    backoff: asChoice(resilience("retryBackoff"), ["exponential", "linear", "none"]) ?? "exponential",
    preserveState: asBoolean(resilience("preserveState")) ?? true,
  };
}

export function toolsOf({ metadata: { tools } }: Element): string[] {
  return asTexts(isFields(tools) ? pick(tools, "allowed") : tools);
}
