import { isFields } from "./fields.ts";

/** Shapes that are almost never anything but a credential. */
export const TOKENS: [kind: string, pattern: RegExp][] = [
  ["GitHub token", /\b(?:gh[pousr]_[A-Za-z0-9]{20,}|github_pat_\w{20,})/g],
  ["GitLab token", /\bglpat-[\w-]{20,}/g],
  ["API key", /\b(?:sk-(?=[\w-]{0,200}\d)[\w-]{20,}|[sr]k_live_\w{16,}|AIza[\w-]{35})/g],
  ["AWS access key", /\b(?:AKIA|ASIA)[A-Z0-9]{16}\b/g],
  ["Slack token", /\bxox[abprs]-[\w-]{10,}/g],
  ["npm token", /\bnpm_[A-Za-z0-9]{30,}/g],
  ["Troupe token", /\btroupe_[a-f0-9]{8}_[\w-]{30,}/g],
  ["JSON web token", /\beyJ[\w-]{8,2000}\.eyJ[\w-]{8,}\.[\w-]{8,}/g],
  ["private key", /-----BEGIN [A-Z ]{0,30}PRIVATE KEY-----[\s\S]*?(?:-----END [A-Z ]{0,30}-----|$)/g],
];

export const SECRET_NAME = "(?:password|passwd|secret|token|api[_-]?key|access[_-]?key|authorization|credentials?)";
const LABELLED = [
  /\b(bearer\s+|basic\s+(?=[\w+/]{16}))[\w.~+/=-]{8,}/gi,
  /(:\/\/[^\s/:@]{1,100}:)[^\s/@]{1,200}(?=@)/g,
  new RegExp(`(${SECRET_NAME}\\w{0,20}["']?\\s{0,3}[=:]\\s{0,3}["']?|--${SECRET_NAME}\\s+)[^\\s"',;&]+`, "gi"),
];
const SECRET_KEY = new RegExp(`${SECRET_NAME}$`, "i");
const HIDDEN = "[redacted]";
const LOGGED_LENGTH = 300;
const LOGGED_ITEMS = 20;

export function redactText(text: string): string {
  const bare = TOKENS.reduce((rest, [, pattern]) => rest.replace(pattern, HIDDEN), text);
  return LABELLED.reduce((rest, pattern) => rest.replace(pattern, `$1${HIDDEN}`), bare);
}

/** A copy for logging: truncated, with credentials redacted. */
export function redact(value: unknown, depth = 4): unknown {
  if (typeof value === "string") {
    const text = redactText(value.slice(0, 4 * LOGGED_LENGTH));
    return text.length > LOGGED_LENGTH ? `${text.slice(0, LOGGED_LENGTH)}…` : text;
  }
  if (typeof value !== "object" || value === null) return value;
  if (depth === 0) return "…";
  if (!isFields(value))
    return Object.values(value)
      .slice(0, LOGGED_ITEMS)
      .map((item) => redact(item, depth - 1));
  const entries = Object.entries(value).slice(0, LOGGED_ITEMS);
  const shown = Object.fromEntries(
    entries.map(([key, inner]) => [redact(key), SECRET_KEY.test(key) ? HIDDEN : redact(inner, depth - 1)]),
  );
  return JSON.stringify(shown).length > 10 * LOGGED_LENGTH && depth > 1 ? redact(value, 1) : shown;
}
