import { extname } from "node:path";
import { lineCount } from "../../base/failure.ts";
import { SECRET_NAME, TOKENS } from "../../base/secrets.ts";
import { digest } from "../../storage/files.ts";

export interface SecretFinding {
  path: string;
  line: number;
  message: string;
  /** Stays the same while the file's path and the lines that hold the secret do. */
  id: string;
}

interface Match {
  kind: string;
  range: [start: number, end: number];
}

/** The part of secretlint's rule interface that its scanners use. Its engine keeps a timing of every file for good. */
interface Rule {
  meta: { id: string };
  create(context: object, options: object): { file(source: { content: string; ext: string }): unknown };
}

const ASSIGNED = new RegExp(`(${SECRET_NAME})(\\w{0,20})["']?\\s{0,3}[=:]\\s{0,3}["']?([\\w+/=-]{12,})`, "gi");
const IN_ADDRESS = /:\/\/[^\s/:@]{1,100}:([^\s/@]{8,200})@/g;
/** As in `tokenizer` and `SECRET_NAME`: the value is about a secret, and is not one. */
const ABOUT = /^(i[sz]er|_?(name|id|path|file|dir|url|uri|type|address|ref|arn|env|hash)s?$)/i;
/** As in `USER:TOKEN@`, `me:$PASSWORD@` and `postgres:postgres@`. */
const SAMPLE_LOGIN = /:\/\/([^\s:/]*):(\1|[A-Z_]+|\$\w+)@/;
const PLACEHOLDER = /example|x{6}|your|changeme|placeholder|12345678|\.\.\.|\$\{|\{\{|<\w+>/i;

/** Likely credentials, by secretlint's recommended rules and Troupe's own. A line that says "not-a-secret" is passed over. */
export async function findSecrets(path: string, bytes: Buffer): Promise<SecretFinding[]> {
  // Without its zero bytes, UTF-16 reads as ASCII.
  const text = bytes.toString("latin1").replaceAll("\0", "");
  const lines = text.split(/\r?\n/);
  const found = new Map<number, SecretFinding>();
  let [offset, line] = [0, 1];
  const matches = [...ownMatches(text), ...(await secretlintMatches(text, extname(path)))];
  for (const { kind, range } of matches.sort((a, b) => a.range[0] - b.range[0])) {
    line += lineCount(text.slice(offset, range[0]));
    offset = range[0];
    const matched = text.slice(...range);
    if (found.has(line) || PLACEHOLDER.test(matched.slice(0, 200)) || lines[line - 1]?.includes("not-a-secret"))
      continue;
    const id = digest([path, ...lines.slice(line - 1, line + lineCount(matched))].join("\n"), 12);
    found.set(line, { path, line, message: `a likely ${kind}`, id });
  }
  return [...found.values()];
}

function ownMatches(text: string): Match[] {
  const all = (kind: string, pattern: RegExp, counts: (groups: string[]) => boolean): Match[] =>
    [...text.matchAll(pattern)]
      .filter(counts)
      .map(({ index, 0: whole }) => ({ kind, range: [index, index + whole.length] }));
  return [
    ...TOKENS.flatMap(([kind, pattern]) =>
      all(kind, pattern, ([token = ""]) => !token.startsWith("sk-") || looksRandom(token)),
    ),
    ...all("password or key", IN_ADDRESS, ([, value = ""]) => looksLikePassword(value)),
    ...all("password or key", ASSIGNED, ([, label = "", suffix = "", value = ""]) =>
      ABOUT.test(suffix)
        ? false
        : /\d/.test(value) && (looksRandom(value) || (/^pass/i.test(label) && looksLikePassword(value))),
    ),
  ];
}

async function secretlintMatches(content: string, ext: string): Promise<Match[]> {
  const { rules } = await import("@secretlint/secretlint-rule-preset-recommend");
  const matches: Match[] = [];
  // Its comments switch checks off, and a waiver is the person's to give.
  for (const rule of (rules as Rule[]).filter(({ meta }) => !meta.id.endsWith("filter-comments"))) {
    const kind = `credential (secretlint's ${rule.meta.id.replace(/.*rule-/, "")} rule)`;
    const report = ({ range }: Pick<Match, "range">): number => matches.push({ kind, range });
    await rule.create({ report, createTranslator: () => () => ({}) }, {}).file({ content, ext });
  }
  return matches.filter(({ range }) => !SAMPLE_LOGIN.test(content.slice(...range)));
}

/** People make passwords of words, so only a path or a variable's name is ruled out. */
function looksLikePassword(value: string): boolean {
  return /\d/.test(value) && /[a-z]/i.test(value) && !/\/|^\$?[A-Z\d]+(_[A-Z\d]+)+$/.test(value);
}

/** A generated key has a long unbroken run and few words, unlike `Mobile/Heading/H3` or `colorPrimary500`. */
function looksRandom(value: string): boolean {
  const runs = value.match(/[a-z\d]{8,}/gi) ?? [];
  return runs.some((run) => {
    const words = (run.match(/[A-Z]?[a-z]{3,}|[A-Z]{4,}(?![a-z])/g) ?? []).filter(
      (word) => /[aeiouy]/i.test(word) && !/[^aeiouy]{5}/i.test(word),
    );
    return /[a-z]/i.test(run) && /\d/.test(run) && words.join("").length < run.length * (run.length < 24 ? 0.5 : 0.75);
  });
}
