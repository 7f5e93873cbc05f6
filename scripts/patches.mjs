// Files of dependencies that the build replaces or edits. Their packages are pinned exactly in package.json.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { withLazySchemas } from "./lazy.mjs";

/** In place of the two packages with which libsql picks its binary. They take a process report, which costs a tenth of the start. */
const NATIVE_TARGET = `
  const { platform, arch } = process;
  const isMusl = () => require("node:fs").readFileSync("/proc/self/maps", "utf8").includes("ld-musl");
  const abi = () => ({ win32: "-msvc", darwin: "" })[platform] ?? (isMusl() ? "-musl" : "-gnu") + (arch === "arm" ? "eabihf" : "");
  module.exports = { currentTarget: () => platform + "-" + arch + abi(), familySync: () => null, GLIBC: "glibc", MUSL: "musl" };`;

/** In place of the tables of indents that jsonc-parser fills as it loads, which only its formatter reads. */
const INDENTS = `
  const table = (start, fill, length) => Array.from({ length }, (_, n) => start + fill.repeat(n));
  const lazy = (make) => new Proxy({}, { get: (made, key) => (made[key] ??= make(key)) });
  export const supportedEols = ["\\n", "\\r", "\\r\\n"];
  export const cachedSpaces = table("", " ", 20);
  export const cachedBreakLinesWithSpaces = lazy((fill) => lazy((eol) => table(eol, fill, 200)));`;

/** The text with each `[passage, replacement]` made. */
const replacing = (text, ...edits) =>
  edits.reduce((patched, [passage, replacement]) => {
    if (patched.search(passage) < 0) throw new Error(`A dependency has no ${passage}. Update scripts/patches.mjs.`);
    return patched.replace(passage, replacement);
  }, text);

/**
 * A transport checks each message against its schema, and the SDK then does it again whenever it asks for the kind.
 * Past the transport, the keys tell. The exported guards still parse, since they also meet unchecked input.
 */
const KINDS = `
  const KEYS_SAY = {
    Request: (message) => "method" in message && "id" in message,
    Notification: (message) => "method" in message && !("id" in message),
    ResultResponse: (message) => "result" in message,
    ErrorResponse: (message) => "error" in message,
  };`;
const withKindsByKeys = (text) => replacing(text, [/isJSONRPC(\w+)\(message\)/g, "KEYS_SAY.$1(message)"]) + KINDS;

/** The same where a protocol takes a message from its transport, and nowhere else in that file. */
const withQuickDispatch = (text) =>
  replacing(text, [
    /if \(isJSONRPCResultResponse\(message\) \|\|.*?this\._onnotification\(/s,
    (passage) => passage.replace(/isJSONRPC(\w+)/g, "KEYS_SAY.$1"),
  ]) + KINDS;

/** A parse that fails is slow, and the exported guards mostly meet messages of another kind. */
const withQuickRefusals = (text) =>
  replacing(
    text,
    ...Object.entries({
      isJSONRPCRequest: "value?.method !== undefined",
      isJSONRPCResultResponse: "value?.result !== undefined",
      isJSONRPCErrorResponse: "value?.error !== undefined",
      isInitializeRequest: 'value?.method === "initialize"',
    }).map(([guard, needed]) => [new RegExp(`const ${guard} = \\(value\\) => `), `$& ${needed} && `]),
  );

/** A tool call's request is validated again by the handler within, and its result is always one block of text. */
const withOneCheckOfToolCalls = (text) =>
  replacing(
    text,
    [/const validatedRequest = codec\.validateRequest\("tools\/call".*\n.*\n/, ""],
    [/const validationResult = codec\.validateResult\("tools\/call".*\n.*\n.*\n/, "return normalizedResult;\n"],
  );

const textOf = (path) => readFileSync(path, "utf8");

// A third of the bundle would be zod's translations and a JSON Schema validator that Troupe never calls on.
const PATCHES = [
  [/@neon-rs.load.dist.index\.js$/, NATIVE_TARGET],
  [/detect-libc.lib.detect-libc\.js$/, NATIVE_TARGET],
  [/jsonc-parser.lib.esm.impl.string-intern\.js$/, INDENTS],
  [/core.dist.schemas-[\w-]+\.mjs$/, withLazySchemas],
  [/server.dist.src-[\w-]+\.mjs$/, (path) => withQuickRefusals(withQuickDispatch(withLazySchemas(path)))],
  [/server.dist.stdio\.mjs$/, (path) => withKindsByKeys(textOf(path))],
  [/server.dist.mcp-[\w-]+\.mjs$/, (path) => withOneCheckOfToolCalls(textOf(path))],
  [/zod.v4.classic.from-json-schema\.js$/, "export const fromJSONSchema = undefined;"],
  [/zod.v4.locales.index\.js$/, 'export { default as en } from "./en.js";'],
  [
    /server.dist.shimsNode\.mjs$/,
    `export { default as process } from "node:process";
     export class DefaultJsonSchemaValidator { getValidator() { throw new Error("The validator is left out of the build"); } }`,
  ],
];

/** A patch that changes one passage of a file, to what `replacement` makes of the file's path. */
const editing = (passage, replacement) => (path) => replacing(textOf(path), [passage, () => replacement(path)]);

// jsdom and its CSS parser look for files beside their sources, which a bundle does not have.
export const VENDOR_PATCHES = [
  [
    /jsdom.living.css.helpers.computed-style\.js$/,
    editing(/fs\.readFileSync\([^;]*\)/, (path) =>
      JSON.stringify(readFileSync(join(path, "../../../../browser/default-stylesheet.css"), "utf8")),
    ),
  ],
  [/jsdom.living.xhr.XMLHttpRequest-impl\.js$/, editing(/require\.resolve\("[^"]*"\)/, () => "null")],
  [
    /css-tree.lib.(data|data-patch|version)\.js$/,
    editing(/const require = createRequire\(import\.meta\.url\);/, () => ""),
  ],
];

/** An esbuild plugin, and a check that throws if a patch met no file, as after an upgrade of its package. */
export function patching(patches = PATCHES) {
  const unused = new Set(patches.map(([filter]) => filter));
  const setup = (builder) => {
    for (const [filter, contents] of patches) {
      builder.onLoad({ filter }, ({ path }) => {
        unused.delete(filter);
        return { contents: typeof contents === "string" ? contents : contents(path) };
      });
    }
  };
  const checkAllUsed = () => {
    if (unused.size)
      throw new Error(`No file matches the patch ${[...unused].join(", ")}. Update scripts/patches.mjs.`);
  };
  return { plugin: { name: "patches", setup }, checkAllUsed };
}
