/** Short-lived state that replicas share: rate counters, notifications, and events kept for replay. */
export interface ReplicaBus {
  /** Counts one use within a window that starts at the first, and says when that window ends. */
  count(key: string, windowMs: number): Promise<{ count: number; resetMs: number }>;
  /** Reaches the other replicas, not this one. */
  publish(notice: ReplicaNotice): void;
  subscribe(listener: (notice: ReplicaNotice) => void): void;
  /** Keeps the newest `KEPT_EVENTS` under a key, for `EVENT_MS` after the last. */
  remember(key: string, event: string): Promise<void>;
  recall(key: string): Promise<string[]>;
  forget(key: string): Promise<void>;
}

/** A file that a replica wrote. */
export interface ReplicaNotice {
  user: string;
  path: string;
}

export const KEPT_EVENTS = 50;
export const EVENT_MS = 5 * 60_000;

const KEPT_BYTES = 16 * 1024 * 1024;

/** The in-memory bus of a server without replicas. */
export class LocalBus implements ReplicaBus {
  private readonly windows = new Map<string, { count: number; endsAt: number }>();
  private readonly events = new Map<string, { list: string[]; endsAt: number }>();
  private bytes = 0;

  async count(key: string, windowMs: number): Promise<{ count: number; resetMs: number }> {
    const now = Date.now();
    for (const [other, { endsAt }] of this.windows) {
      if (endsAt > now) break;
      this.windows.delete(other);
    }
    const window = this.windows.get(key) ?? { count: 0, endsAt: now + windowMs };
    this.windows.set(key, window);
    return { count: ++window.count, resetMs: window.endsAt - now };
  }

  publish(): void {}

  subscribe(): void {}

  async remember(key: string, event: string): Promise<void> {
    const { list = [] } = this.events.get(key) ?? {};
    this.events.delete(key);
    this.events.set(key, { list, endsAt: Date.now() + EVENT_MS });
    this.bytes += event.length;
    if (list.push(event) > KEPT_EVENTS) this.bytes -= list.shift()?.length ?? 0;
    for (const [other, { endsAt }] of this.events) {
      if (this.bytes <= KEPT_BYTES && endsAt > Date.now()) break;
      await this.forget(other);
    }
  }

  async recall(key: string): Promise<string[]> {
    return [...(this.events.get(key)?.list ?? [])];
  }

  async forget(key: string): Promise<void> {
    for (const event of this.events.get(key)?.list ?? []) this.bytes -= event.length;
    this.events.delete(key);
  }
}
