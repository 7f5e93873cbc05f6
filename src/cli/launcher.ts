import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { Script } from "node:vm";

/** Set by the build: a hash of each bundle. */
declare const BUNDLES: Record<"main" | "hook" | "start" | "http", string>;

const NEWEST_TRIED_NODE = 24;

/**
 * `dist/cli.js`. It runs a bundle with V8's compiled code from an earlier run, which Node 20 cannot
 * do by itself. The hook runs before each of a client's tool calls, so it has small bundles of its own.
 */
const argv = process.argv.slice(2);
const [first = "serve"] = argv;
const role =
  first === "hook"
    ? argv[2] === "start"
      ? "start"
      : "hook"
    : argv.find((word) => word === "--http" || word === "--") === "--http"
      ? "http"
      : first === "serve" || first === "--portfolio"
        ? "serve"
        : "command";
const isPlainHook = first === "hook" && argv.length === (role === "start" ? 3 : 2) && !argv[1]?.startsWith("-");
const bundle = role === "http" || (isPlainHook && (role === "hook" || role === "start")) ? role : "main";
// A host lets the call through when its hook crashes, unless the status is 2. At a start, that status could stop the conversation.
if (first === "hook") {
  process.on("uncaughtException", (error) => {
    process.stderr.write(
      `[Troupe] ${role === "hook" ? "The call is blocked because the" : "The"} hook failed: ${error.message}\n`,
    );
    process.exit(role === "hook" ? 2 : 0);
  });
}
// libsql would start a thread for each core, and use none of them.
if (isPlainHook) process.env.TOKIO_WORKER_THREADS = "1";
const file = join(__dirname, `${bundle}.js`);
const home = (process.env.TROUPE_HOME || join("~", ".troupe")).replace(/^~(?=$|[/\\])/, () => homedir());
const cacheFile = join(home, "cache", `code-${role}-${BUNDLES[bundle]}-${process.version}-${process.arch}`);
const CHECKSUM_BYTES = 4;
const SAVE_AFTER_MS = [250, 30_000, 600_000];
/** The cache holds only code that has run, and runs differ. This share of a hook's and a server's add what they ran. */
const TOP_UP_SHARE = 0.1;

/** V8 does not check the code that it is given. The hook compares two copies, which is quicker than loading zlib. */
function proofOf(data: Buffer): Buffer {
  if (isPlainHook) return data;
  const checksum = Buffer.alloc(CHECKSUM_BYTES);
  checksum.writeUInt32BE(process.getBuiltinModule("node:zlib").crc32(data));
  return checksum;
}

function readCache(): Buffer | undefined {
  try {
    const stored = readFileSync(cacheFile);
    const data = stored.subarray(0, isPlainHook ? stored.length >> 1 : -CHECKSUM_BYTES);
    return proofOf(data).equals(stored.subarray(data.length)) ? data : undefined;
  } catch {
    return undefined;
  }
}

/**
 * A server gets a few calls now and then, which never warm V8 up and need no large young generation.
 * These flags take a tenth off its memory and a fifth off a call. Other engines may not know them.
 */
function tuneForServing(): void {
  const major = Number.parseInt(process.versions.node, 10);
  if (process.versions.electron || !["x64", "arm64"].includes(process.arch) || major > NEWEST_TRIED_NODE) return;
  // V8 refuses code that was compiled under other flags, so Node's own is loaded first.
  for (const name of ["node:net", "node:console", "node:timers/promises"]) process.getBuiltinModule(name);
  // Node 20 would optimise code that has nearly done its work, on the core that the client needs.
  const later = major === 20 ? " --interrupt-budget=1000000" : "";
  process
    .getBuiltinModule("node:v8")
    .setFlagsFromString(`--semi-space-growth-factor=1 --always-sparkplug --no-lazy-feedback-allocation${later}`);
}

const cachedData = readCache();
if (role === "serve") tuneForServing();
const script = new Script(readFileSync(file, "latin1"), { filename: file, cachedData });
let cachedBytes = cachedData && !script.cachedDataRejected ? cachedData.length : 0;
const addsToCache = cachedBytes === 0 || ((isPlainHook || role === "serve") && Math.random() < TOP_UP_SHARE);

function saveCache(): void {
  if (!addsToCache) return;
  try {
    const data = script.createCachedData();
    if (data.length <= cachedBytes) return;
    const folder = dirname(cacheFile);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const name of readdirSync(folder))
      if (name.startsWith(`code-${role}-`)) rmSync(join(folder, name), { force: true });
    writeFileSync(`${cacheFile}.${process.pid}`, Buffer.concat([data, proofOf(data)]));
    renameSync(`${cacheFile}.${process.pid}`, cacheFile);
    cachedBytes = data.length;
  } catch {
    // Without the cache, the next start is only slower.
  }
}

// A client may kill its server rather than close it, and its first call may come long after the start.
if (role === "serve" && addsToCache)
  for (const ms of SAVE_AFTER_MS.slice(cachedBytes ? 1 : 0)) setTimeout(saveCache, ms).unref();

const loaded: { exports: { main?(argv: string[], installation: string): Promise<number> } } = { exports: {} };
// Each file in a bundle asks for Node's modules anew, and `require` is slow even for those that it has.
const modules: Record<string, unknown> = {};
script.runInThisContext()(loaded, (id: string) => (modules[id] ??= require(id)));

if (!isPlainHook) process.stdout.on("error", () => {});
void loaded.exports.main?.(argv, dirname(__dirname)).then((status) => {
  if (status === 0 || isPlainHook) saveCache();
  // The hook has written its answer already.
  if (isPlainHook) process.exit(status);
  process.stdout.write("", () => process.exit(status));
});
