import { readFileSync } from "node:fs";
import { TEMPORARY_FILE } from "../storage/files.ts";
import { CONFLICT_COPY } from "./conflict-copies.ts";

/** Why something in a skill's folder is no part of the skill. Each completes "It is held back because …". */
export const HOLD_REASONS = {
  litter: "it is a tool's cache or litter",
  secret: "it may hold secrets",
  ignored: "the skill's .gitignore names it",
  conflict: "it is a copy left by a sync conflict",
  outside: "it is a link that leaves the skill's source",
  element: "it is a link into the folder of another type of element",
  loop: "it is a link to a folder that holds it",
  broken: "it is a broken link",
  unreadable: "it cannot be read",
  unusable: "it is not a regular file with a portable name",
} as const;

export type HoldKind = keyof typeof HOLD_REASONS;

/** A file or a whole folder, whose name then ends in a slash. */
export interface HeldBack {
  name: string;
  kind: HoldKind;
  reason: string;
}

const LITTER =
  /^(\.(git|hg|svn|jj|troupe|venv|tox|nox|eggs|direnv|idea|gradle|terraform|turbo|next|nyc_output|pnpm-store|parcel-cache|cache|ipynb_checkpoints|hypothesis|(mypy|pytest|ruff)_cache|coverage|eslintcache|DS_Store|AppleDouble|Spotlight-V100|Trashes|stfolder|stversions)|node_modules|bower_components|__pycache__|__pypackages__|__MACOSX|@eaDir|Thumbs\.db|desktop\.ini|Icon\r|\._.*|\.#.*|#.*#|~\$.*|\.~lock\..*|\..*\.sw[a-p]|.*(~|\.py[co]|\.egg-info|:Zone\.Identifier))$/i;
/** What marks a virtual environment or a cache, whatever its folder is called. */
const LITTER_MARKS = ["pyvenv.cfg", "conda-meta", "CACHEDIR.TAG"];

const SECRET =
  /^(\.env([._-].*)?|.*\.env|\.envrc(\..*)?|\.dev\.vars(\..*)?|[._]netrc|github-token|\.(pypirc|pgpass|htpasswd|git-credentials|credentials\.json|secrets?|ssh|aws|gnupg|kube)|id_(rsa|dsa|ecdsa|ed25519)(_sk)?|secrets?\.(json|ya?ml|toml)|.*\.(p12|pfx|jks|keystore|ppk|kdbx|tfstate))$/i;
const SAMPLE = /(^|[._-])(example|sample|template|tmpl|tpl|dist|schema)s?([._-]|$)/i;
/** Names that harmless files have too, such as a certificate or design tokens, so the content decides. */
const DOUBTFUL =
  /^(\.npmrc|\.yarnrc\.yml|id_[\w-]+|.*\.(pem|key|p8)|.*(credential|secret|token|service.?account).*\.json|credentials)$/i;
const SECRET_CONTENT =
  /PRIVATE KEY-----|(_auth(Token)?|_password|npmAuthToken|secret_access_key) *[=:] *"?[^\s"$]|"(private_key|client_secret|refresh_token|access_token|api_?key|password)" *: *"[^"]/i;
const MAX_SECRET_BYTES = 64 * 1024;

/** What the name of a file or folder tells by itself. */
export function holdByName(name: string): HoldKind | undefined {
  if (LITTER.test(name) || TEMPORARY_FILE.test(name)) return "litter";
  if (SECRET.test(name) && !SAMPLE.test(name)) return "secret";
  if (CONFLICT_COPY.test(name)) return "conflict";
  return /[\\\p{Cc}]/u.test(name) ? "unusable" : undefined;
}

export function isLitterFolder(entries: { name: string }[]): boolean {
  return entries.some(({ name }) => LITTER_MARKS.includes(name));
}

export function holdsKey(name: string, file: string, size: number): boolean {
  if (size > MAX_SECRET_BYTES || !DOUBTFUL.test(name) || SAMPLE.test(name)) return false;
  return SECRET_CONTENT.test(readFileSync(file, "latin1"));
}

/** Whether this is a fault to mend, rather than something that is meant to stay behind. */
export function isFault({ kind }: HeldBack): boolean {
  return kind !== "litter" && kind !== "secret" && kind !== "ignored";
}

export function describeHeld({ name, reason }: HeldBack): string {
  return `${name} is held back: ${reason}`;
}
