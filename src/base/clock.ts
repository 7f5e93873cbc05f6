/** Milliseconds that never run backwards. `performance.now()` would load a module, which the hook has no time for. */
export function elapsedMs(): number {
  return process.uptime() * 1000;
}

/** Blocks the thread. */
export function pause(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
