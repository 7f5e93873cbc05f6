import { Failure } from "../../elements/failure.ts";
import type { Workspace } from "../../state/workspace.ts";
import type { Envelope } from "./envelope.ts";
import { fingerprint } from "./question.ts";

interface Attempt {
  call: string;
  startedAt: number;
  result?: Envelope;
}

const REMEMBERED_MS = 24 * 3_600_000;
const PATIENCE_MS = 15_000;
const POLL_MS = 50;

/** Runs a call once for its key. A repeat gets the first result, on any replica; a failure may be tried again. */
export async function once(
  workspace: Workspace,
  key: string,
  request: unknown,
  run: () => Promise<Envelope>,
): Promise<Envelope> {
  const { store } = workspace;
  const place = `${workspace.key("once")}/${fingerprint(key)}`;
  const mine: Attempt = { call: fingerprint(request), startedAt: Date.now() };
  for (;;) {
    const known = await store.update<Attempt>(place, (stored) => stored ?? mine, REMEMBERED_MS);
    if (!known || known === mine) break;
    if (known.call !== mine.call)
      throw new Failure(
        "CONFLICT",
        "That idempotency key was used for a different call.",
        "Use a new key for each write.",
      );
    if (known.result) return known.result;
    if (Date.now() - known.startedAt > PATIENCE_MS) {
      throw new Failure(
        "CONFLICT",
        "The first call with this key has not reported back, so it may or may not have taken effect.",
        "Read the element to find out. If it did not, send the call with a new key.",
      );
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  const result = await run();
  // The call has happened whether or not its result can be noted.
  await store
    .update<Attempt>(place, () => (result.success ? { ...mine, result } : undefined), REMEMBERED_MS)
    .catch(() => {});
  return result;
}
