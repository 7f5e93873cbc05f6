import type { ServerResponse } from "node:http";
import type { Server } from "@modelcontextprotocol/server";
import { Failure } from "../../base/failure.ts";
import type { Settings } from "../../settings/settings.ts";
import { continueSession, type HttpPrincipal } from "./principal.ts";

interface Session<Transport> {
  transport: Transport;
  server: Server;
  user: string;
  owner: HttpPrincipal;
  usedAt: number;
  /** Requests and streams that are open. */
  busy: number;
}

/** The live sessions of the older transports: bound to their user, capped, and ended when idle. */
export class Sessions<Transport> {
  private readonly all = new Map<string, Session<Transport>>();

  constructor(private readonly settings: Settings) {}

  get size(): number {
    return this.all.size;
  }

  /** At the cap, evicts this user's longest-idle session, never another user's. */
  private makeRoom({ user }: HttpPrincipal): void {
    const cap = this.settings.get("http.max_sessions");
    const own = [...this.all].filter(([, session]) => session.user === user);
    if (this.all.size < cap && (!user || own.length < cap / 2)) return;
    const [idle] = own.filter(([, { busy }]) => !busy).sort(([, a], [, b]) => a.usedAt - b.usedAt);
    if (!idle)
      throw new Failure("UNAVAILABLE", "There is no room for another session.", "Close one, or try again later.");
    this.end(idle[0]).catch(() => {});
  }

  add(id: string, transport: Transport, server: Server, principal: HttpPrincipal): void {
    try {
      this.makeRoom(principal);
    } catch (error) {
      // It never connects, so nothing else would end its watch on the portfolio.
      server.onclose?.();
      throw error;
    }
    this.all.set(id, { transport, server, user: principal.user, owner: principal, usedAt: Date.now(), busy: 0 });
  }

  /** Another user's session is treated as not found. It counts as busy until `response` ends. */
  use(id: string, principal: HttpPrincipal, response: ServerResponse): Transport | undefined {
    const session = this.all.get(id);
    if (!session || !continueSession(session.owner, principal)) return undefined;
    session.busy++;
    response.once("close", () => Object.assign(session, { busy: session.busy - 1, usedAt: Date.now() }));
    return session.transport;
  }

  async end(id: string): Promise<void> {
    const session = this.all.get(id);
    this.all.delete(id);
    await session?.server.close();
  }

  async endWhere(ended: (session: Pick<Session<Transport>, "busy" | "usedAt">) => boolean): Promise<void> {
    for (const [id, session] of this.all) if (ended(session)) await this.end(id);
  }
}
