// Some models call tools from a script, as in `await tools.exec_command({cmd: "ls"})`. It is read here, never run.
const STRING = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`(?:\\.|[^`\\])*`/.source;
/** Strings are matched too, so that a call that is only quoted in one is passed over. */
const PIECE = new RegExp(
  `${STRING}|\\btools\\.(\\w+)\\(|\\b(?:const|let|var) +(\\w+) *= *(${STRING})(?= *[;\\n])`,
  "gs",
);
const TOKEN = new RegExp(`\\s*(${STRING}|[\\w.+-]+|[{}[\\]:,)])`, "sy");
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", "\n": "" };

/** Each call's tool, with its argument; that is undefined where only running the script would tell. */
export function scriptCalls(script: string): [tool: string, input: unknown][] {
  const constants = new Map<string, string>();
  const calls: [string, unknown][] = [];
  for (const { 0: whole, 1: tool, 2: name, 3: value, index } of script.matchAll(PIECE)) {
    if (name && value) constants.set(name, value);
    if (tool) calls.push([tool, argumentAt(script, index + whole.length, constants)]);
  }
  return calls;
}

/** Respells a JavaScript literal as JSON. */
function argumentAt(script: string, start: number, constants: Map<string, string>): unknown {
  const tokens: string[] = [];
  TOKEN.lastIndex = start;
  for (let token = TOKEN.exec(script)?.[1]; token !== ")"; token = TOKEN.exec(script)?.[1]) {
    if (token === undefined) return undefined;
    tokens.push(token);
  }
  const json = tokens.map((token, at) => {
    const next = tokens[at + 1] ?? "]";
    if (token === "," && /^[}\]]/.test(next)) return "";
    if (next === ":" && /^\w/.test(token)) return `"${token}"`;
    const literal = constants.get(token) ?? token;
    return /^["'`]/.test(literal) && !/^`.*(?<!\\)\$\{/s.test(literal) ? JSON.stringify(unquoted(literal)) : literal;
  });
  try {
    return JSON.parse(json.join("") || "{}");
  } catch {
    return undefined;
  }
}

function unquoted(literal: string): string {
  return literal
    .slice(1, -1)
    .replace(/\\(u[\da-f]{4}|.)/gis, (_all, code: string) =>
      code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
    );
}
