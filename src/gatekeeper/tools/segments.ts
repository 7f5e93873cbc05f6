// Globs as .gitignore reads them. No regular expression spans a star, so no rule can make a match backtrack for long.
import { globMatches } from "../../base/glob.ts";

/** An escaped character, a class such as `[a-z]` or `[![:digit:]]`, or any one character. */
const TOKEN = /\\.|\[[!^]?\]?(?:\[:[a-z]+:\]|[^\]]){0,64}\]|./gsu;
/** No file system has longer ones. */
const LONGEST_NAME = 255;
const NAMED_CLASSES: Record<string, string> = {
  alnum: "a-z0-9",
  alpha: "a-z",
  digit: "0-9",
  lower: "a-z",
  space: " \t",
  upper: "a-z",
  xdigit: "a-f0-9",
};

/** How many of the path's first segments the glob can match: the least such number, or undefined. */
export function matchedDepth(globs: string[], segments: string[]): number | undefined {
  const pastStars = (at: number): number[] => (globs[at] === "**" ? [at, ...pastStars(at + 1)] : [at]);
  let states = new Set(pastStars(0));
  for (let depth = 0; states.size > 0; depth++) {
    if (states.has(globs.length)) return depth;
    const name = segments[depth];
    if (name === undefined) break;
    const step = (at: number): number[] =>
      globs[at] === "**" ? pastStars(at) : nameMatches(globs[at] ?? "", name) ? pastStars(at + 1) : [];
    states = new Set([...states].flatMap(step));
  }
  return undefined;
}

/** A name that really has brackets, such as `[id].tsx`, matches its own spelling too. */
function nameMatches(glob: string, name: string): boolean {
  if (globMatches(glob, name)) return true;
  if (!/[[\\]/.test(glob) || name.length > LONGEST_NAME) return false;
  const tokens = glob.match(TOKEN) ?? [];
  const letters = [...name];
  let [token, letter, star, starLetter] = [0, 0, -1, 0];
  while (letter < letters.length) {
    if (tokens[token] === "*") [star, starLetter] = [token++, letter];
    else if (fits(tokens[token], letters[letter] ?? "")) [token, letter] = [token + 1, letter + 1];
    else if (star < 0) return false;
    else [token, letter] = [star + 1, ++starLetter];
  }
  return tokens.slice(token).every((rest) => rest === "*");
}

function fits(token: string | undefined, letter: string): boolean {
  if (token === undefined) return false;
  const [, negated, members] = /^\[([!^]?)(.+)\]$/su.exec(token) ?? [];
  if (members === undefined)
    return token === "?" || token.replace(/^\\(?=.)/s, "").toLowerCase() === letter.toLowerCase();
  const ranges = members.replace(/\[:([a-z]+):\]/g, (_all, name: string) => NAMED_CLASSES[name] ?? "");
  const cases = [letter.toLowerCase(), letter.toUpperCase()];
  const listed = [...ranges.matchAll(/\\?(.)(?:-(.))?/gsu)].some(([, from = "", to = from]) =>
    cases.some((one) => from <= one && one <= to),
  );
  return listed !== Boolean(negated);
}
