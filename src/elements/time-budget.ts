import { setImmediate } from "node:timers/promises";
import { type Context, createContext, runInContext } from "node:vm";
import { Failure } from "./failure.ts";

/** Whether a user's regular expression matches. Throws if it is not one. */
export type Matches = (pattern: string, text: string) => boolean;

export interface TimedWork {
  /** For the failure: "Rendering". */
  what: string;
  limitMs: number;
  hint: string;
}

/** Every piece of work may take this long. Time beyond it comes out of the reserve. */
const FREE_MS = 15;
const RESERVE_MS = 1000;
const REFILL_PER_MS = 0.2;
const SHOWN_LENGTH = 200;

let context: Context | undefined;

/**
 * One user's time for work that they wrote themselves: patterns and templates. It runs on the thread
 * that serves everybody, so all their calls and batch steps draw on one reserve.
 */
export class TimeBudget {
  private reserveMs = RESERVE_MS;
  private countedAt = performance.now();
  private turn: Promise<unknown> = Promise.resolve();

  /** `work` is stopped mid-way when its time is up, so it must change nothing. Other requests are served between pieces. */
  run<T>(timed: TimedWork, work: (matches: Matches) => T): Promise<T> {
    const result = this.turn.then(() => setImmediate()).then(() => this.spend(timed, work));
    this.turn = result.then(
      () => {},
      () => {},
    );
    return result;
  }

  private spend<T>({ what, limitMs, hint }: TimedWork, work: (matches: Matches) => T): T {
    context ??= createContext();
    const started = performance.now();
    this.reserveMs = Math.min(RESERVE_MS, this.reserveMs + (started - this.countedAt) * REFILL_PER_MS);
    const timeout = Math.min(limitMs, Math.floor(FREE_MS + this.reserveMs));
    let running: string | undefined;
    const matches: Matches = (pattern, text) => {
      running = pattern;
      try {
        return new RegExp(pattern).test(text);
      } finally {
        // A time-out skips this, and so leaves the pattern's name behind.
        running = undefined;
      }
    };
    // `vm` is here only for its timer, which can stop a loop or a regular expression.
    context.work = () => work(matches);
    try {
      return runInContext("work()", context, { timeout });
    } catch (error) {
      if (Object(error).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
      const wait = timeout < limitMs ? " Slow calls just before it left it less time, which is back in 5 seconds." : "";
      if (running === undefined) throw new Failure("TOO_LARGE", `${what} took over ${timeout} ms.`, hint + wait);
      throw new Failure(
        "TOO_LARGE",
        `The validation pattern ${running.slice(0, SHOWN_LENGTH)} is too slow: ${what.toLowerCase()} took over ${timeout} ms.`,
        `Simplify it with edit_element. A repeat inside a repeat, as in (a+)+, is the usual cause.${wait}`,
      );
    } finally {
      context.work = undefined;
      this.countedAt = performance.now();
      this.reserveMs = Math.max(0, this.reserveMs - Math.max(0, this.countedAt - started - FREE_MS));
    }
  }
}
