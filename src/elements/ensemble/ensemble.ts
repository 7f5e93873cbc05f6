import {
  asBoolean,
  asChoice,
  asFields,
  asList,
  asNumber,
  asText,
  asTexts,
  type Fields,
  isFields,
  pick,
} from "../../base/fields.ts";
import { type Element, parseType, type Reference } from "../element.ts";

export const STRATEGIES = ["sequential", "all", "priority", "lazy", "conditional"] as const;
export const RESOLUTIONS = ["last-write", "first-write", "priority", "merge", "error"] as const;
export const SHARING = ["selective", "none", "full"] as const;
export const ROLES = ["support", "primary", "core", "override", "monitor"] as const;
export const ACTIVATIONS = ["always", "on-demand", "conditional"] as const;

export const MAX_MEMBERS = 50;
export const MAX_NESTING = 5;

export interface Member extends Reference {
  role: (typeof ROLES)[number];
  priority: number;
  activation: (typeof ACTIVATIONS)[number];
  condition: string;
  dependencies: string[];
  purpose: string;
  context: Fields;
}

export interface Ensemble {
  strategy: (typeof STRATEGIES)[number];
  resolution: (typeof RESOLUTIONS)[number];
  sharing: (typeof SHARING)[number];
  /** The maximum depth of nested ensembles. */
  maxDepth: number;
  maxActive: number;
  context: Fields;
  members: Member[];
}

export function readEnsemble({ metadata }: Pick<Element, "metadata">): Ensemble {
  const shares = asBoolean(metadata.contextSharing);
  return {
    strategy: asChoice(metadata.activationStrategy, STRATEGIES) ?? "sequential",
    resolution: asChoice(metadata.conflictResolution, RESOLUTIONS) ?? "last-write",
    sharing:
      shares === undefined ? (asChoice(metadata.contextSharing, SHARING) ?? "selective") : shares ? "full" : "none",
    maxDepth: asBoolean(metadata.allowNested) === false ? 0 : (asNumber(metadata.maxNestingDepth) ?? MAX_NESTING),
    maxActive: asNumber(pick(metadata.resourceLimits, "maxActiveElements")) ?? Number.POSITIVE_INFINITY,
    context: asFields(metadata.context),
    members: asList(metadata.elements).map(readMember),
  };
}

function readMember(stored: unknown): Member {
  const fields = isFields(stored) ? stored : { name: stored };
  const condition = asText(pick(fields, "condition"));
  return {
    name: asText(pick(fields, "element_name") ?? pick(fields, "name")),
    type: parseType(pick(fields, "element_type") ?? pick(fields, "type")) ?? "skill",
    role: asChoice(pick(fields, "role"), ROLES) ?? "support",
    priority: asNumber(pick(fields, "priority")) ?? 50,
    activation: asChoice(pick(fields, "activation"), ACTIVATIONS) ?? (condition ? "conditional" : "always"),
    condition,
    dependencies: asTexts(pick(fields, "dependencies")),
    purpose: asText(pick(fields, "purpose")),
    context: asFields(pick(fields, "context")),
  };
}
