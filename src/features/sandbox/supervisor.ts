// `dist/supervisor.js`, the first process inside the sandbox. It checks the protection, then starts the program.
import { type ChildProcess, spawn } from "node:child_process";
import { constants } from "node:os";
import { codeOf } from "../../base/failure.ts";
import { type ProgramEnd, SIGNALS, type SupervisorReport, type SupervisorRequest } from "./messages.ts";
import { isExposed, type Protection } from "./protection.ts";

const RECHECK_MS = 2000;
/** How far apart one signal to the whole process group may reach `troupe run` and this process. */
const SAME_SIGNAL_MS = 250;

let program: ChildProcess | undefined;
let holding: Protection[] = [];
const received = new Map<NodeJS.Signals, number>();

function report(message: SupervisorReport, then = (): void => {}): void {
  process.send?.(message, then);
}

/** A file that is replaced from outside, as many editors do to save it, loses its mount. */
function recheck(): void {
  const lapsed = new Set(holding.filter(isExposed));
  holding = holding.filter((protection) => !lapsed.has(protection));
  if (lapsed.size) report({ exposed: [...lapsed].map(({ path }) => path) });
}

function end(ended: ProgramEnd): void {
  recheck();
  report({ ended }, () => process.exit(ended.status));
}

function start([command = "", ...args]: string[], env: NodeJS.ProcessEnv): void {
  program = spawn(command, args, { env, stdio: "inherit" })
    .on("error", (error) => end({ status: codeOf(error) === "ENOENT" ? 127 : 126, error: codeOf(error) }))
    .on("exit", (status, signal) =>
      end(signal ? { status: 128 + constants.signals[signal], signal } : { status: status ?? 1 }),
    );
  setInterval(recheck, RECHECK_MS + holding.length);
}

/** The terminal signals the whole group, the program included. Passing that on would make one Ctrl-C two. */
function passOn(signal: NodeJS.Signals): void {
  const asked = performance.now();
  setTimeout(() => {
    if ((received.get(signal) ?? -Infinity) < asked - SAME_SIGNAL_MS) program?.kill(signal);
  }, SAME_SIGNAL_MS / 5);
}

for (const signal of SIGNALS) process.on(signal, () => received.set(signal, performance.now()));
process.on("disconnect", () => (program ? program.kill() : process.exit(1)));
process.on("message", (request: SupervisorRequest) => {
  if ("signal" in request) return passOn(request.signal);
  if ("start" in request) return start(request.start, request.env);
  holding = request.check;
  // Linux also shows the disk as a process outside the sandbox sees it.
  const fromOutside = holding.map((one) => ({ ...one, path: `/proc/${request.outsider}/root${one.path}` }));
  report({ exposed: [...holding, ...fromOutside].filter(isExposed).map(({ path }) => path) });
});
