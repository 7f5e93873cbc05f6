import { fastify } from "fastify";
import type { Troupe } from "../../app/troupe.ts";
import { codeOf } from "../../base/failure.ts";
import { LOOPBACK_HOSTS } from "../../base/hosts.ts";
import { LIMITS } from "../../base/limits.ts";
import { guardOrigins } from "../origin.ts";
import { registerConsole, signInPath } from "./routes.ts";

export interface LocalConsole {
  url: string;
  /** Good for one sign-in as the person. It must never reach a tool result or a log. */
  signInUrl(page?: string): Promise<string>;
  openPages(): number;
  close(): Promise<void>;
}

const PORTS_TRIED = 20;

/** The console by itself, on loopback. If the port is taken, as by another Troupe process, it takes the next. */
export async function startConsole(
  { pipeline, services, workspace, cwd }: Troupe,
  port: number,
): Promise<LocalConsole> {
  const { store } = workspace;
  const app = fastify({ bodyLimit: 2 * LIMITS.memoryBytes, forceCloseConnections: true });
  guardOrigins(app, { hosts: LOOPBACK_HOSTS, cors: [] });
  const openPages = await registerConsole(app, {
    store,
    installation: services.installation,
    secure: false,
    contextOf: async ({ user }) => (user ? undefined : { pipeline, workspace, cwd, canUseHost: true }),
  });
  for (let tried = 0; ; tried++) {
    try {
      const url = await app.listen({
        host: "127.0.0.1",
        port: tried < PORTS_TRIED && port + tried <= 65_535 ? port + tried : 0,
      });
      return {
        url,
        openPages,
        signInUrl: async (page) => url + (await signInPath(store, { user: "" }, page)),
        close: () => app.close(),
      };
    } catch (error) {
      if (tried === PORTS_TRIED || !["EADDRINUSE", "EACCES"].includes(codeOf(error))) throw error;
    }
  }
}
