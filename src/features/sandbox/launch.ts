import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { unavailable } from "../../base/failure.ts";
import { realPath } from "../../storage/files.ts";
import { bubblewrap, requireBubblewrap } from "./bubblewrap.ts";
import { prepareGit } from "./git.ts";
import { type ProgramEnd, SIGNALS, type SupervisorReport, type SupervisorRequest } from "./messages.ts";
import type { Protection } from "./protection.ts";
import { seatbelt } from "./seatbelt.ts";
import { unlockStandIns } from "./stand-ins.ts";

interface Run {
  command: string[];
  protections: Protection[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  installation: string;
  /** Called once the protection has been checked, before the program starts. It gets the hidden files that git tracks. */
  onEnforcing(tracked: string[]): void;
  onLapse(paths: string[]): void;
}

/** bubblewrap would die of a Ctrl-C that the program survives, and take the exit status with it. */
const IGNORING_SIGNALS = `trap "" ${SIGNALS.map((name) => name.slice(3)).join(" ")}; exec "$@"`;

export function requireSandbox(platform = process.platform): void {
  if (platform === "linux") requireBubblewrap();
  else if (platform !== "darwin")
    throw unavailable(
      "troupe run has a sandbox only on Linux and macOS. Nothing was started.",
      "On Windows, run Troupe and the client in WSL 2.",
    );
}

export async function runSandboxed(run: Run): Promise<ProgramEnd> {
  const scratch = realPath(mkdtempSync(join(tmpdir(), "troupe-run-")));
  try {
    const { tracked, variables } = await prepareGit(run.protections, scratch, run);
    const sandbox = (process.platform === "darwin" ? seatbelt : bubblewrap)(run.protections, scratch, tracked);
    return await supervise(
      sandbox,
      { ...run, env: { ...run.env, ...variables } },
      tracked.map(({ path }) => path),
    );
  } finally {
    unlockStandIns(scratch);
    rmSync(scratch, { recursive: true, force: true });
  }
}

function supervise(sandbox: string[], run: Run, tracked: string[]): Promise<ProgramEnd> {
  const supervisor = [process.execPath, join(run.installation, "dist/supervisor.js")];
  const child = spawn("/bin/sh", ["-c", IGNORING_SIGNALS, "sh", ...sandbox, ...supervisor], {
    stdio: ["inherit", "inherit", "inherit", "ipc"],
  });
  // If it cannot be sent, the sandbox has ended, which is handled below.
  const send = (request: SupervisorRequest): unknown => child.send(request, () => {});
  let started = false;
  let ended: ProgramEnd | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    if (started) return void send({ signal });
    ended = { status: 1, signal };
    child.kill("SIGKILL");
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  send({ check: run.protections, outsider: process.pid });
  return new Promise<ProgramEnd>((resolve, reject) => {
    const refuse = (why: string, hint: string): void => reject(unavailable(`${why} Nothing was started.`, hint));
    child.on("error", reject).on("message", (report: SupervisorReport) => {
      if ("ended" in report) ended = report.ended;
      else if (started) run.onLapse(report.exposed);
      else if (report.exposed.length) {
        child.disconnect();
        refuse(`The sandbox does not protect ${report.exposed[0]}.`, "Try again, in case it was being replaced.");
      } else if (!ended) {
        started = true;
        run.onEnforcing(tracked);
        send({ start: run.command, env: run.env });
      }
    });
    child.on("close", (status) => {
      if (ended || started) resolve(ended ?? { status: status ?? 1 });
      else refuse("The sandbox could not be set up.", "See the message above. No rule may hide Node or Troupe itself.");
    });
  }).finally(() => {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  });
}
