import type { Protection } from "./protection.ts";

/** The signals that are passed on to the program. */
export const SIGNALS = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2"] as const;

/** From `troupe run` to the supervisor inside the sandbox. */
export type SupervisorRequest =
  { check: Protection[]; outsider: number } | { start: string[]; env: NodeJS.ProcessEnv } | { signal: NodeJS.Signals };

/** How the program ended. */
export interface ProgramEnd {
  status: number;
  signal?: NodeJS.Signals;
  /** Why it could not be started. */
  error?: string;
}

/** The first `exposed` answers `check`. A later one names paths whose protection has lapsed. */
export type SupervisorReport = { exposed: string[] } | { ended: ProgramEnd };
