import { Failure } from "../base/failure.ts";
import { USER_LIMITS } from "../base/limits.ts";
import type { Workspace } from "../workspace/workspace.ts";
import type { Envelope, Failed, Succeeded } from "./envelope.ts";
import { fingerprint } from "./question.ts";

type Result = Succeeded | Failed;

/** Each step's state after earlier tries: a final result, a pending approval, or null if it has to run. */
export type Progress = (Result | "asked" | null)[];

/** With neither `progress` nor `result`, the call is under way. */
interface Attempt {
  call: string;
  startedAt: number;
  /** When the key is forgotten. Repeats do not move it. */
  until?: number;
  progress?: Progress;
  /** How earlier versions stored it. */
  result?: Envelope;
}

/** The steps and bytes stored for a user in each hour of the last day. */
type Usage = { hour: number; steps: number; bytes: number }[];

const HOUR_MS = 3_600_000;
const REMEMBERED_MS = 24 * HOUR_MS;
const PATIENCE_MS = 15_000;
const POLL_MS = 50;
const BRIEF_LENGTH = 200;
const BRIEF_CHANGES = 5;
const NOT_KEPT = "This call already ran, and was not run again. Its full result was too large to keep.";

/**
 * Runs each step of a call once for its key, on any replica. A repeat gets the final results, and
 * tries the other steps again. `writes` says which steps can change something.
 */
export async function runOnce(
  workspace: Workspace,
  key: string,
  request: unknown,
  writes: boolean[],
  run: (earlier: Progress) => Promise<Envelope>,
): Promise<Envelope> {
  const { store } = workspace;
  const place = `${workspace.key("once")}/${fingerprint(key)}`;
  const call = fingerprint(request);
  for (;;) {
    const known = await store.get<Attempt>(place);
    if (known && known.call !== call)
      throw new Failure(
        "CONFLICT",
        "That idempotency key was used for a different call.",
        "Use a new key for each write.",
      );
    const earlier = known ? (known.progress ?? (known.result && progressIn(known.result))) : [];
    if (!earlier) {
      await waitFor(known?.startedAt ?? 0);
      continue;
    }
    if (known && earlier.every(isFinal)) return run(earlier);
    if (!known) await refuseIfFull(workspace);
    const until = known?.until ?? Date.now() + REMEMBERED_MS;
    const mine: Attempt = { call, startedAt: Date.now(), until };
    const save = (change: (stored: Attempt | undefined) => Attempt | undefined): Promise<Attempt | undefined> =>
      store.update(place, change, Math.max(until - Date.now(), PATIENCE_MS));
    if ((await save((stored) => (JSON.stringify(stored) === JSON.stringify(known) ? mine : stored))) !== mine) continue;
    const result = await run(earlier);
    // A batch that is refused as a whole has run no step.
    const progress = "results" in result || isFinal(progressIn(result)[0]) ? progressIn(result) : earlier;
    const matters = progress.some((step, at) => step === "asked" || (step && writes[at]));
    // The call has happened whether or not its result can be noted.
    try {
      const kept = matters && (await fitted(workspace, progress, earlier, writes));
      await save(() => (kept ? { ...mine, progress: kept } : undefined));
    } catch {}
    return result;
  }
}

export function isFinal(step: Progress[number] | undefined): step is Result {
  return typeof step === "object" && step !== null;
}

function progressIn(envelope: Envelope): Progress {
  return ("results" in envelope ? envelope.results.map(({ result }) => result) : [envelope]).map((result) => {
    if (result.success || result.changed?.length) return result;
    return result.code === "CONFIRMATION_REQUIRED" ? "asked" : null;
  });
}

async function waitFor(startedAt: number): Promise<void> {
  if (Date.now() - startedAt > PATIENCE_MS) {
    throw new Failure(
      "CONFLICT",
      "The first call with this key has not reported back, so it may or may not have taken effect.",
      "Read the element to find out. If it did not, send the call with a new key.",
    );
  }
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}

/** No key is dropped to make room, since its write could then run twice. */
async function refuseIfFull(workspace: Workspace): Promise<void> {
  const usage = recent(await workspace.store.get<Usage>(workspace.userKey("once-usage")));
  if (total(usage, "steps") < USER_LIMITS.keyedSteps) return;
  throw new Failure(
    "TOO_LARGE",
    `This user has made ${USER_LIMITS.keyedSteps} writes with an idempotency key in a day, which is the limit.`,
    "Nothing was run. Send the call without a key, or wait until older keys expire.",
  );
}

/** Counts the new results against the user's limits. Of one that does not fit, only the fact that it ran is kept. */
async function fitted(workspace: Workspace, now: Progress, earlier: Progress, writes: boolean[]): Promise<Progress> {
  let kept = now;
  const count = (stored: Usage | undefined): Usage => {
    const usage = recent(stored);
    const hour = Math.floor(Date.now() / HOUR_MS);
    const current = usage.find((other) => other.hour === hour) ?? { hour, steps: 0, bytes: 0 };
    if (!usage.includes(current)) usage.push(current);
    if (earlier.length === 0) current.steps += now.length;
    kept = now.map((step, at) => {
      if (!isFinal(step) || isFinal(earlier[at])) return step;
      const bytes = Buffer.byteLength(JSON.stringify(step));
      if (bytes > Math.min(USER_LIMITS.keyedResultBytes, USER_LIMITS.keyedBytes - total(usage, "bytes")))
        return writes[at] ? brief(step) : null;
      current.bytes += bytes;
      return step;
    });
    return usage;
  };
  await workspace.store.update(workspace.userKey("once-usage"), count, REMEMBERED_MS + HOUR_MS);
  return kept;
}

function brief(result: Result): Result {
  if (result.success) return { success: true, data: { repeated: true, message: NOT_KEPT } };
  const { code, error, changed = [] } = result;
  return {
    success: false,
    code,
    error: error.slice(0, BRIEF_LENGTH),
    hint: NOT_KEPT,
    changed: changed.slice(0, BRIEF_CHANGES),
  };
}

function recent(usage: Usage = []): Usage {
  return usage.filter(({ hour }) => (hour + 1) * HOUR_MS + REMEMBERED_MS > Date.now());
}

function total(usage: Usage, of: "steps" | "bytes"): number {
  return usage.reduce((sum, hour) => sum + hour[of], 0);
}
