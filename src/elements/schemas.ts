import { z } from "zod";
import { type ElementType, parseType } from "./element.ts";
import { ACTIVATIONS, MAX_MEMBERS, MAX_NESTING, RESOLUTIONS, ROLES, SHARING, STRATEGIES } from "./ensemble/ensemble.ts";
import { PRIVACY_LEVELS } from "./memory/entry.ts";

/** The known keys of each type. Built on demand, to keep them off the start-up path. */
export function frontMatterSchema(type: ElementType): z.ZodObject {
  return z.looseObject({ ...commonKeys(), ...KEYS[type]() }).partial();
}

const texts = (): z.ZodArray<z.ZodString> => z.array(z.string());
const loose = (shape: z.ZodRawShape): z.ZodObject => z.looseObject(shape).partial();
const whole = (min: number, max = Number.MAX_SAFE_INTEGER): z.ZodNumber => z.number().int().min(min).max(max);
const typeName = (): z.ZodString =>
  z.string().refine(parseType, "Expected persona, skill, template, agent, memory or ensemble");

function commonKeys(): z.ZodRawShape {
  return {
    name: z.string().describe("Any script. The file's name is used when there is none"),
    description: z.string().describe("One or two sentences on when to use it"),
    instructions: z.string().describe("When set, the body is reference content rather than the instructions"),
    version: z.string(),
    author: z.string(),
    category: z.string(),
    tags: texts(),
    triggers: texts().describe("Verbs that should bring it to mind"),
    when_to_use: z.union([z.string(), texts()]).describe("Example requests that search should find it by"),
    local_only: z.boolean().describe("Never synced"),
  };
}

function declared(types: [string, ...string[]], extra: z.ZodRawShape = {}): z.ZodType {
  const optional = loose({
    type: z.enum(types),
    description: z.string(),
    required: z.boolean(),
    default: z.unknown(),
    ...extra,
  });
  return z.array(optional.extend({ name: z.string().min(1) })).max(100);
}

const KEYS: Record<ElementType, () => z.ZodRawShape> = {
  persona: () => ({}),
  skill: () => ({ parameters: declared(["string", "number", "boolean", "enum"], { options: z.array(z.unknown()) }) }),
  template: () => ({
    output_format: z
      .enum(["markdown", "html", "json", "yaml", "text", "xml"])
      .describe("Decides how values are escaped"),
    variables: declared(["string", "number", "boolean", "date", "array", "object"], {
      options: z.array(z.unknown()),
      validation: z.string().describe("A regular expression that the value must match"),
      format: z.string(),
    }),
    includes: texts(),
  }),
  agent: () => ({
    goal: z.union([
      z.string(),
      loose({ template: z.string(), parameters: declared(["string", "number", "boolean"]), successCriteria: texts() }),
    ]),
    activates: loose({
      personas: texts(),
      skills: texts(),
      templates: texts(),
      agents: texts(),
      memories: texts(),
      ensembles: texts(),
    }),
    systemPrompt: z.string(),
    autonomy: loose({
      riskTolerance: z.enum(["conservative", "moderate", "aggressive"]),
      maxAutonomousSteps: whole(0),
      requiresApproval: texts(),
      autoApprove: texts(),
      verificationTimeoutMinutes: z.number().positive(),
    }),
    resilience: loose({
      onStepLimitReached: z.enum(["pause", "continue", "restart"]),
      onExecutionFailure: z.enum(["pause", "retry", "restart-fresh"]),
      maxRetries: whole(0),
      maxContinuations: whole(0),
      retryBackoff: z.enum(["exponential", "linear", "none"]),
      preserveState: z.boolean(),
    }),
  }),
  memory: () => ({
    retentionDays: z.number().positive(),
    maxEntries: whole(1),
    privacyLevel: z.enum(PRIVACY_LEVELS),
    searchable: z.boolean(),
    autoLoad: z.boolean(),
    belongsTo: z
      .union([z.string(), loose({ project: z.string(), ids: loose({}) })])
      .describe('Set by addEntry without a name: "everywhere", or the project in which it loads'),
    priority: z.number().describe("Memories with lower numbers are loaded first"),
  }),
  ensemble: () => ({
    activationStrategy: z.enum(STRATEGIES),
    conflictResolution: z.enum(RESOLUTIONS),
    contextSharing: z.union([z.enum(SHARING), z.boolean()]),
    allowNested: z.boolean(),
    maxNestingDepth: whole(0, 2 * MAX_NESTING),
    resourceLimits: loose({ maxActiveElements: whole(1) }),
    context: loose({}),
    elements: z
      .array(
        z.union([
          z.string(),
          loose({
            element_name: z.string(),
            element_type: typeName(),
            name: z.string(),
            type: typeName(),
            role: z.enum(ROLES),
            priority: z.number().min(0).max(100),
            activation: z.enum(ACTIVATIONS),
            condition: z.string(),
            dependencies: texts().max(10),
            purpose: z.string(),
            context: loose({}),
          }),
        ]),
      )
      .max(MAX_MEMBERS),
  }),
};
