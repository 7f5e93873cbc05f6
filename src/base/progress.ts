// How slow work says where it is. An entry point listens, and the work reports without knowing to whom.
import type { AsyncLocalStorage } from "node:async_hooks";

export type ProgressListener = (message: string, done?: number, total?: number) => void;

interface Audience {
  /** Unset when the work has ended, since a timer or watch that it started may report later. */
  listener: ProgressListener | undefined;
  toldAt: number;
  /** What a wait is put down to. */
  step: string;
}

const COUNT_GAP_MS = 200;
const HEARTBEAT_MS = 1000;

/** Made for the first listener, so that a process without one pays nothing. */
let audiences: AsyncLocalStorage<Audience> | undefined;

/** Gives `listener` the progress of `work`, and of no other work. */
export async function listenToProgress<T>(listener: ProgressListener, work: () => Promise<T>): Promise<T> {
  const audience: Audience = { listener, toldAt: performance.now(), step: "" };
  audiences ??= new (process.getBuiltinModule("node:async_hooks").AsyncLocalStorage)();
  try {
    return await audiences.run(audience, work);
  } finally {
    audience.listener = undefined;
  }
}

/** A step is passed on at once. A count is passed on only now and then, so quick work stays silent. */
export function reportProgress(message: string, done?: number, total?: number): void {
  const audience = audiences?.getStore();
  if (!audience) return;
  if (total === undefined) audience.step = message;
  else if (performance.now() - audience.toldAt < COUNT_GAP_MS) return;
  audience.toldAt = performance.now();
  audience.listener?.(message, done, total);
}

/** The items, counted as a loop takes them. */
export function counting<T>(message: string, items: readonly T[]): Iterable<T> {
  function* each(): Iterable<T> {
    for (const [at, item] of items.entries()) {
      reportProgress(message, at, items.length);
      yield item;
    }
  }
  return audiences?.getStore() ? each() : items;
}

/** Gives a sign of life each second while `work` waits with nothing to report, as on a lock or a server. */
export async function waitingFor<T>(step: string, work: () => Promise<T>): Promise<T> {
  const audience = audiences?.getStore();
  if (!audience) return work();
  const started = performance.now();
  audience.step = step;
  const heartbeat = setInterval(() => {
    const now = performance.now();
    if (now - audience.toldAt < HEARTBEAT_MS / 2) return;
    audience.toldAt = now;
    audience.listener?.(`${audience.step} (${Math.round((now - started) / 1000)} s)`);
  }, HEARTBEAT_MS).unref();
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
  }
}
