import type { EventStore } from "@modelcontextprotocol/server";
import type { Hub } from "../../state/hub.ts";

/** One session's recent events, for a client that reconnects with `Last-Event-ID`. */
export function eventStoreFor(hub: Hub, session: string): EventStore {
  let count = 0;
  const streamOf = (eventId: string): string => eventId.slice(0, eventId.lastIndexOf("/"));
  const numberOf = (eventId: string): number => Number(eventId.slice(eventId.lastIndexOf("/") + 1));
  return {
    async storeEvent(stream, message) {
      const id = `${stream}/${++count}`;
      // An answer that cannot be kept must still be sent.
      await hub.remember(session, `${id} ${JSON.stringify(message)}`).catch(() => {});
      return id;
    },
    getStreamIdForEventId: async (eventId) => (eventId.includes("/") ? streamOf(eventId) : undefined),
    async replayEventsAfter(last, { send }) {
      for (const event of await hub.recall(session)) {
        const id = event.slice(0, event.indexOf(" "));
        const message = JSON.parse(event.slice(id.length));
        if (streamOf(id) === streamOf(last) && numberOf(id) > numberOf(last) && message.jsonrpc)
          await send(id, message);
      }
      return streamOf(last);
    },
  };
}
