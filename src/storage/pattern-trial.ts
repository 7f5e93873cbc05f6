import { Failure, messageOf } from "../base/failure.ts";

const CPU_MS = 200;
const SILENCE_MS = 600;
const START_MS = 10_000;

/** Writes a dot as it starts on each pattern. V8 compiles once for each kind of string, and again on a second use. */
const TRIAL = `
  const { readFileSync, writeSync } = require("node:fs");
  const patterns = JSON.parse(readFileSync(0, "utf8"));
  const start = process.cpuUsage();
  for (const pattern of patterns) {
    writeSync(1, ".");
    try {
      const compiled = new RegExp(pattern);
      for (const text of ["a", "a", "\\u0101", "\\u0101"]) compiled.test(text);
    } catch {}
    if (process.cpuUsage(start).user > ${CPU_MS * 1000}) process.exit(1);
  }`;

/**
 * The pattern at which compiling these takes too long, if any. No timer can stop V8 while it compiles,
 * and a short pattern can take it hours, so they are tried in a process that can be killed.
 */
export async function slowToCompile(patterns: string[]): Promise<string | undefined> {
  const { spawn } = await import("node:child_process");
  const env = { ELECTRON_RUN_AS_NODE: "1", SYSTEMROOT: process.env.SYSTEMROOT };
  return new Promise((resolve, reject) => {
    const child = spawn(process.execPath, ["-e", TRIAL], { env, stdio: ["pipe", "pipe", "ignore"], windowsHide: true });
    const stopIn = (ms: number): NodeJS.Timeout => setTimeout(() => child.kill("SIGKILL"), ms);
    const fail = (cause: unknown): void =>
      reject(new Failure("UNAVAILABLE", `A validation pattern cannot be checked: ${messageOf(cause)}.`, "Try again."));
    let timer = stopIn(START_MS);
    let started = 0;
    child.on("error", fail).on("close", (status) => {
      clearTimeout(timer);
      if (started === 0) fail("the process that tries it did not start");
      else resolve(status === 0 ? undefined : patterns[started - 1]);
    });
    child.stdout.on("data", (dots: Buffer) => {
      started += dots.length;
      clearTimeout(timer);
      timer = stopIn(SILENCE_MS);
    });
    child.stdin.on("error", () => {}).end(JSON.stringify(patterns));
  });
}
