import type { EventStore } from "@modelcontextprotocol/server";
import { USER_LIMITS } from "../../base/limits.ts";
import { KEPT_EVENTS, type ReplicaBus } from "../../storage/replica-bus.ts";

/** The recent events of one user's sessions, for a client that reconnects with `Last-Event-ID`. */
export class Replays {
  /** The sizes of each session's events, longest quiet first. */
  private readonly sizes = new Map<string, number[]>();
  private bytes = 0;

  constructor(private readonly bus: ReplicaBus) {}

  storeFor(session: string): EventStore {
    return eventStoreFor(this.bus, session, (event) => this.remember(session, event));
  }

  async forget(session: string): Promise<void> {
    for (const size of this.sizes.get(session) ?? []) this.bytes -= size;
    this.sizes.delete(session);
    await this.bus.forget(session).catch(() => {});
  }

  private async remember(session: string, event: string): Promise<void> {
    const size = Buffer.byteLength(event);
    if (size > USER_LIMITS.replayBytes) return;
    for (const quiet of [...this.sizes.keys()]) {
      if (this.bytes + size <= USER_LIMITS.replayBytes) break;
      void this.forget(quiet);
    }
    const own = [...(this.sizes.get(session) ?? []), size];
    this.bytes += size - (own.length > KEPT_EVENTS ? (own.shift() ?? 0) : 0);
    this.sizes.delete(session);
    this.sizes.set(session, own);
    await this.bus.remember(session, event);
  }
}

function eventStoreFor(bus: ReplicaBus, session: string, remember: (event: string) => Promise<void>): EventStore {
  let count = 0;
  const streamOf = (eventId: string): string => eventId.slice(0, eventId.lastIndexOf("/"));
  const numberOf = (eventId: string): number => Number(eventId.slice(eventId.lastIndexOf("/") + 1));
  return {
    async storeEvent(stream, message) {
      const id = `${stream}/${++count}`;
      // An answer that cannot be kept must still be sent.
      await remember(`${id} ${JSON.stringify(message)}`).catch(() => {});
      return id;
    },
    getStreamIdForEventId: async (eventId) => (eventId.includes("/") ? streamOf(eventId) : undefined),
    async replayEventsAfter(last, { send }) {
      for (const event of await bus.recall(session)) {
        const id = event.slice(0, event.indexOf(" "));
        const message = JSON.parse(event.slice(id.length));
        if (streamOf(id) === streamOf(last) && numberOf(id) > numberOf(last) && message.jsonrpc)
          await send(id, message);
      }
      return streamOf(last);
    },
  };
}
