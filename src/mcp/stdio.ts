import { Console } from "node:console";
import { Readable } from "node:stream";
import { StdioServerTransport, serveStdio } from "@modelcontextprotocol/server/stdio";
import { z } from "zod";
import type { Troupe } from "../app/troupe.ts";
import { elapsedMs } from "../base/clock.ts";
import type { Caller } from "../pipeline/call.ts";
import { forConnection } from "./dispatcher.ts";
import { createServer } from "./server.ts";

const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;
const GRACE_MS = 800;
/** JSON has no cycles. To allow for them, zod would build every schema that a message could hold. */
const NO_CYCLES: z.core.$ZodMemoizer = { attach() {}, guard() {}, alloc: (_schema, _payload, empty) => empty };

/** Serves one client until it closes stdin or a signal arrives. */
export async function serveOverStdio(
  { pipeline, services, workspace, cwd }: Troupe,
  browser: Pick<Caller, "openConsole" | "summonPerson">,
): Promise<void> {
  globalThis.console = new Console(process.stderr);
  // Compiling a parser for each schema pays only after far more calls than one client makes.
  z.config({ jitless: true, memoizer: NO_CYCLES });
  for (const notice of services.settings.refusedSwitches()) console.error(notice);
  const caller = {
    ...browser,
    ...forConnection(),
    workspace,
    cwd,
    canUseHost: true,
    startedAt: Date.now() - elapsedMs(),
  };
  // The SDK drops calls under way when its input ends, so it is given one that never does.
  const input = new Readable({ read() {} });
  const transport = new StdioServerTransport(input, process.stdout, { maxBufferSize: MAX_MESSAGE_BYTES });
  const toolMode = services.settings.get("tools.mode");
  serveStdio(({ era }) => createServer({ pipeline, caller, era, toolMode, lasting: true }), {
    transport,
    onerror: (error) => console.error(error.message),
  });
  process.stdin.on("data", (chunk) => input.emit("data", chunk));
  await new Promise<void>((resolve) => {
    for (const event of ["end", "close", "error"]) process.stdin.once(event, resolve);
    for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.once(signal, () => resolve());
    process.stdout.on("error", () => resolve());
    input.on("pause", () => input.listenerCount("data") === 0 && resolve());
  });
  const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));
  const answerTheRest = async (): Promise<void> => {
    await pause(20);
    await pipeline.idle();
    await pause(5);
  };
  // Files are written without yielding, so the deadline can never fall in the middle of one.
  await Promise.race([answerTheRest(), pause(GRACE_MS)]);
}
