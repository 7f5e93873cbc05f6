import { distance } from "fastest-levenshtein";
import { asChoice, asText, asTexts, type Fields, foldKey, isFields, pick } from "../base/fields.ts";
import { globMatches } from "../base/glob.ts";
import { LIMITS } from "../base/limits.ts";
import { didYouMean } from "../base/names.ts";
import { ELEMENT_TYPES, type ElementType, parseType } from "./element.ts";

export const ENDPOINTS = ["create", "read", "update", "delete", "execute"] as const;
export type Endpoint = (typeof ENDPOINTS)[number];

const RISK_LEVELS = ["moderate", "dangerous"] as const;
export const APPROVAL_SCOPES = ["single", "tool_session"] as const;

export const RULE_LISTS = ["allow", "confirm", "deny"] as const;
export type RuleList = (typeof RULE_LISTS)[number];

/** What a rule that is written as an object has besides its pattern. */
export interface RuleDetails {
  list: RuleList;
  pattern: string;
  /** Patterns that narrow this rule, and no other. */
  except: string[];
  reason: string;
  /** Calls that the rule must apply to, and must leave alone. */
  match: string[];
  notMatch: string[];
}

/** Rules for the client's own tools, such as `Bash:git push*`. */
export interface ExternalRules {
  description: string;
  allow: string[];
  confirm: string[];
  deny: string[];
  details?: RuleDetails[];
  requireApproval: (typeof RISK_LEVELS)[number][];
  defaultScope?: (typeof APPROVAL_SCOPES)[number];
  ttlSeconds?: number;
}

export interface Policy {
  allow: string[];
  confirm: string[];
  deny: string[];
  /** From `scopeRestrictions`: the types that are blocked, or not among those allowed. */
  closedTypes: ElementType[];
  /** From an agent's `tools`. */
  closedEndpoints: Endpoint[];
  external: ExternalRules;
}

export class MalformedPolicy extends Error {
  constructor(
    message: string,
    /** The key or text to look for, to give the line. */
    readonly near: string,
  ) {
    super(message);
  }
}

const BLOCK_KEYS = ["allow", "confirm", "deny", "scopeRestrictions", "externalRestrictions"];
const SCOPE_KEYS = ["allowedTypes", "blockedTypes"];
const EXTERNAL_KEYS = ["description", "allowPatterns", "confirmPatterns", "denyPatterns", "approvalPolicy"];
const RULE_KEYS = ["pattern", "except", "reason", "match", "notMatch"];
const APPROVAL_KEYS = ["requireApproval", "defaultScope", "ttlSeconds"];
const INNER_KEYS = new Set([...BLOCK_KEYS, ...SCOPE_KEYS, ...EXTERNAL_KEYS.slice(1)].map(foldKey));

/** Whether a top-level key is `gatekeeper`, a misspelling of it, or one of its keys that lost its indent. */
export function isPolicyKey(key: string): boolean {
  const folded = foldKey(key);
  return INNER_KEYS.has(folded) || (folded.length > 7 && folded.length < 13 && distance(folded, "gatekeeper") <= 2);
}

/** The policy that an element's keys declare. Anything doubtful throws, since a guess could permit too much. */
export function parsePolicy(type: ElementType, fields: Fields): Policy | undefined {
  refuseStrayKeys(fields);
  // Most elements end here. Only an agent can have a policy without a block, through its `tools`.
  if (fields.gatekeeper === undefined && type !== "agent") return undefined;
  const block = section(fields.gatekeeper, "gatekeeper", BLOCK_KEYS);
  const policy: Policy = {
    allow: rules(block, "allow"),
    confirm: rules(block, "confirm"),
    deny: rules(block, "deny"),
    closedTypes: closedTypes(section(block.scopeRestrictions, "scopeRestrictions", SCOPE_KEYS)),
    closedEndpoints: type === "agent" ? closedEndpoints(fields.tools) : [],
    external: external(section(block.externalRestrictions, "externalRestrictions", EXTERNAL_KEYS)),
  };
  return restricts(policy) || policy.allow.length ? policy : undefined;
}

export function hasExternalRules({ external: { allow, confirm, deny, requireApproval } }: Policy): boolean {
  return [allow, confirm, deny, requireApproval].some((list) => list.length > 0);
}

export function detailsOf({ details }: ExternalRules, list: RuleList, rule: string): RuleDetails | undefined {
  return details?.find((one) => one.list === list && one.pattern === rule);
}

export function exceptionsOf(external: ExternalRules, list: RuleList, rule: string): string[] {
  return detailsOf(external, list, rule)?.except ?? [];
}

export function restricts(policy: Policy): boolean {
  const { confirm, deny, closedTypes, closedEndpoints } = policy;
  return hasExternalRules(policy) || [confirm, deny, closedTypes, closedEndpoints].some((list) => list.length > 0);
}

function refuseStrayKeys(fields: Fields): void {
  for (const key of Object.keys(fields)) {
    if (key === "gatekeeper" || !isPolicyKey(key)) continue;
    const fix = INNER_KEYS.has(foldKey(key)) ? 'Indent it under "gatekeeper:"' : 'Spell it "gatekeeper", once';
    throw new MalformedPolicy(`"${key}" looks like a policy but would not be enforced. ${fix}`, key);
  }
  for (const [key, value] of Object.entries(fields)) {
    if (key !== "gatekeeper" && isFields(pick(value, "gatekeeper"))) {
      throw new MalformedPolicy(`"gatekeeper" under "${key}" would not be enforced. Move it out a level`, "gatekeeper");
    }
  }
}

function section(value: unknown, name: string, keys: string[]): Fields {
  if (value === undefined || value === null) return {};
  if (!isFields(value)) throw new MalformedPolicy(`"${name}" must be a map with keys from ${keys.join(", ")}`, name);
  const known: Fields = {};
  for (const [key, inner] of Object.entries(value)) {
    const usual = keys.find((candidate) => candidate.toLowerCase() === key.toLowerCase());
    if (!usual) {
      throw new MalformedPolicy(
        `"${name}" has no key "${key}". ${didYouMean(key, keys)}It takes ${keys.join(", ")}`,
        key,
      );
    }
    if (usual in known) throw new MalformedPolicy(`"${name}" has "${usual}" twice. Join the two`, key);
    known[usual] = inner;
  }
  return known;
}

function listed(fields: Fields, key: string): unknown[] {
  const value = fields[key] ?? [];
  if (!Array.isArray(value)) throw new MalformedPolicy(`"${key}" must be a list, such as ${key}: [one, two]`, key);
  if (value.length > LIMITS.policyRules)
    throw new MalformedPolicy(`"${key}" has over ${LIMITS.policyRules} rules`, key);
  return value;
}

function ruleText(rule: unknown, key: string): string {
  if (typeof rule !== "string" || !rule.trim() || rule.length > LIMITS.patternLength) {
    const limit = LIMITS.patternLength;
    throw new MalformedPolicy(`Each rule in "${key}" must be text of 1 to ${limit} characters. Put it in quotes`, key);
  }
  if (/^[“”‘’„]|[\u200b-\u200f\u00a0\ufeff]/.test(rule))
    throw new MalformedPolicy(`The rule ${rule} has curly quotes or a hidden character. Retype it`, rule);
  return rule.trim();
}

function rules(fields: Fields, key: string): string[] {
  return listed(fields, key).map((item) => {
    const rule = ruleText(item, key);
    if (/^[\w*?]+(\s*[,;]\s*|\s+-\s+)[\w*?]/.test(rule))
      throw new MalformedPolicy(`"${rule}" is several rules in one. Give each its own list item`, key);
    return rule;
  });
}

/** Each item is a pattern, or an object that has one. */
function toolRules(fields: Fields, list: RuleList): { patterns: string[]; details: RuleDetails[] } {
  const key = `${list}Patterns`;
  // `- Bash: git push` reads as a map too, and is a pattern that lacks its quotes.
  const isObject = (item: unknown): boolean => RULE_KEYS.some((known) => pick(item, known) !== undefined);
  const items = listed(fields, key).map((item) => (isObject(item) ? ruleObject(item, list) : ruleText(item, key)));
  const patterns = items.map((item) => (typeof item === "string" ? item : item.pattern));
  const details = items.filter((item) => typeof item !== "string");
  const twice = details.find(({ pattern }) => patterns.indexOf(pattern) !== patterns.lastIndexOf(pattern));
  if (twice) throw new MalformedPolicy(`"${key}" has "${twice.pattern}" twice. Join the two`, twice.pattern);
  return { patterns, details };
}

function ruleObject(item: unknown, list: RuleList): RuleDetails {
  const key = `${list}Patterns`;
  const rule = section(item, `a rule in ${key}`, RULE_KEYS);
  const { pattern, reason = "" } = rule;
  if (pattern === undefined)
    throw new MalformedPolicy(`A rule in "${key}" has no pattern. Add one, such as pattern: "Bash:git push*"`, key);
  if (typeof reason !== "string" || reason.length > LIMITS.patternLength)
    throw new MalformedPolicy(`"reason" must be text of at most ${LIMITS.patternLength} characters`, "reason");
  const texts = (name: string): string[] =>
    listed({ [name]: [rule[name] ?? []].flat() }, name).map((text) => ruleText(text, name));
  return {
    list,
    pattern: ruleText(pattern, key),
    except: texts("except"),
    reason: reason.trim(),
    match: texts("match"),
    notMatch: texts("notMatch"),
  };
}

function choices<T extends string>(
  fields: Fields,
  key: string,
  parse: (text: string) => T | undefined,
  all: readonly T[],
): T[] {
  return rules(fields, key).map((text) => {
    const choice = parse(text);
    if (!choice) throw new MalformedPolicy(`"${key}" takes ${all.join(", ")}, not "${text}"`, key);
    return choice;
  });
}

function closedTypes(scope: Fields): ElementType[] {
  const allowed = choices(scope, "allowedTypes", parseType, ELEMENT_TYPES);
  const blocked = choices(scope, "blockedTypes", parseType, ELEMENT_TYPES);
  return ELEMENT_TYPES.filter((type) => blocked.includes(type) || (allowed.length > 0 && !allowed.includes(type)));
}

/** Only `mcp_aql_*` names count here: any other name is a tool of the host. */
function closedEndpoints(tools: unknown): Endpoint[] {
  const ours = (key: string): string[] => asTexts(pick(tools, key)).filter((name) => /^mcp_aql/i.test(name));
  const covers = (names: string[], endpoint: Endpoint): boolean =>
    names.some((name) => name === "mcp_aql" || globMatches(name, `mcp_aql_${endpoint}`));
  const allowed = ours("allowed");
  const denied = ours("denied");
  return ENDPOINTS.filter((endpoint) => covers(denied, endpoint) || (allowed.length > 0 && !covers(allowed, endpoint)));
}

function external(fields: Fields): ExternalRules {
  const approval = section(fields.approvalPolicy, "approvalPolicy", APPROVAL_KEYS);
  const defaultScope = asChoice(approval.defaultScope, APPROVAL_SCOPES);
  if (approval.defaultScope !== undefined && !defaultScope) {
    throw new MalformedPolicy(`"defaultScope" takes ${APPROVAL_SCOPES.join(" or ")}`, "defaultScope");
  }
  const { ttlSeconds } = approval;
  if (ttlSeconds !== undefined && !(typeof ttlSeconds === "number" && ttlSeconds >= 30 && ttlSeconds <= 3600)) {
    throw new MalformedPolicy('"ttlSeconds" takes a number from 30 to 3600', "ttlSeconds");
  }
  const [allow, confirm, deny] = [toolRules(fields, "allow"), toolRules(fields, "confirm"), toolRules(fields, "deny")];
  const details = [allow, confirm, deny].flatMap((list) => list.details);
  return {
    description: asText(fields.description),
    allow: allow.patterns,
    confirm: confirm.patterns,
    deny: deny.patterns,
    ...(details.length > 0 && { details }),
    requireApproval: choices(approval, "requireApproval", (text) => asChoice(text, RISK_LEVELS), RISK_LEVELS),
    ...(defaultScope && { defaultScope }),
    ...(ttlSeconds !== undefined && { ttlSeconds }),
  };
}
