import { fastify, LogController } from "fastify";
import { Team } from "../app/team.ts";
import type { Troupe } from "../app/troupe.ts";
import { codeOf, Failure } from "../base/failure.ts";
import { LOOPBACK_HOSTS } from "../base/hosts.ts";
import { REMOTE } from "../pipeline/call.ts";
import { failed } from "../pipeline/envelope.ts";
import { LocalBus } from "../storage/replica-bus.ts";
import { releaseClosedDatabases } from "../storage/sqlite.ts";
import { Access } from "./access.ts";
import { type ConsoleHost, registerConsole, signInPath } from "./console/routes.ts";
import { mcpRoutes } from "./mcp/routes.ts";
import { Transports } from "./mcp/transports.ts";
import { monitor } from "./monitoring.ts";
import { guardOrigins } from "./origin.ts";
import { listTokens, liveToken } from "./tokens.ts";

interface HttpServer {
  url: string;
  /** The console; with a one-time sign-in when the server has no users but its own. */
  consoleUrl: string;
  authenticates: boolean;
  close(): Promise<void>;
}

const DRAIN_MS = 20_000;
const SWEEP_MS = 10_000;
/** A session may hold a stream and a few calls open at once. */
const CONNECTIONS_PER_SESSION = 4;

export async function startHttpServer(troupe: Troupe, host: string, port: number): Promise<HttpServer> {
  const { settings, installation } = troupe.services;
  const { store } = troupe.workspace;
  const publicUrl = settings.get("http.public_url").replace(/\/+$/, "");
  const named = host.includes(":") ? `[${host}]` : host;
  const isLocal = (name: string): boolean => LOOPBACK_HOSTS.includes(name);
  const hosts = [named, ...(publicUrl ? [new URL(publicUrl).hostname] : []), ...settings.get("http.allowed_hosts")].map(
    (name) => name.toLowerCase(),
  );
  const authenticates = settings.get("http.auth.issuer") !== "" || (await listTokens(store)).length > 0;
  // A server on loopback is still exposed if a proxy gives it a public address.
  const exposed = hosts.find((name) => !isLocal(name));
  if (exposed && !authenticates) {
    throw new Failure(
      "DENIED",
      `Without authentication, Troupe serves only loopback, not ${exposed}.`,
      "Make a token with `troupe token create USER`, or set http.auth.issuer.",
    );
  }

  const bus = troupe.bus ?? new LocalBus();
  const team = await Team.assemble(troupe, bus);
  // With users, it is not known whose portfolio will be needed.
  if (!authenticates) troupe.warmUp((await team.pipelineOf("")).services.portfolio);
  const transports = new Transports(team, bus, settings);
  let url = publicUrl;
  const access = new Access(settings, store, bus, authenticates, () => url);
  const app = fastify({
    bodyLimit: settings.get("http.max_body_mb") * 1024 * 1024,
    requestTimeout: 60_000,
    logger: { level: settings.get("http.log_level"), stream: process.stderr },
    logController: new LogController({ disableRequestLogging: true }),
  });
  const connections = settings.get("http.max_sessions") * CONNECTIONS_PER_SESSION + 64;
  app.server.maxConnections = connections;
  app.setErrorHandler((error, _request, reply) =>
    error instanceof Failure ? reply.code(503).send(failed(error)) : reply.send(error),
  );
  const { drain } = monitor(app, store, bus, () => ({ sessions: transports.sessions.size, portfolios: team.size }));
  guardOrigins(app, { hosts: [...LOOPBACK_HOSTS, ...hosts], cors: settings.get("http.cors_origins") });
  access.publishMetadata(app);
  await app.register(mcpRoutes(access, transports, troupe.services, authenticates ? connections / 2 : connections));
  await registerConsole(app, {
    store,
    installation,
    secure: publicUrl.startsWith("https:"),
    ...consoleAccess(troupe, team, access),
  });

  const address = await app.listen({ host, port }).catch((error) => {
    throw codeOf(error) === "EADDRINUSE"
      ? new Failure("UNAVAILABLE", `Port ${port} is taken.`, "Choose another with --port.")
      : error;
  });
  url ||= `http://${/^(0\.0\.0\.0|::)$/.test(host) ? "127.0.0.1" : named}:${new URL(address).port}`;
  const idleMs = settings.get("http.idle_seconds") * 1000;
  const sweeper = setInterval(
    async () => {
      await transports.sessions.endWhere(({ busy, usedAt }) => !busy && Date.now() - usedAt > idleMs);
      team.rest(idleMs);
      await transports.rest();
      if (team.takeClosed()) await releaseClosedDatabases();
    },
    Math.min(SWEEP_MS, idleMs),
  );

  return {
    url,
    authenticates,
    consoleUrl: url + (authenticates ? "/" : await signInPath(store, { user: "" })),
    async close() {
      clearInterval(sweeper);
      await drain(DRAIN_MS);
      await team.close();
      await transports.close();
      const closing = app.close();
      app.server.closeAllConnections();
      await closing;
    },
  };
}

function consoleAccess(troupe: Troupe, team: Team, access: Access): Pick<ConsoleHost, "contextOf" | "admit"> {
  const contextOf: ConsoleHost["contextOf"] = async ({ user, tokenId }) => {
    if (access.required !== (user !== "") || (tokenId && !(await liveToken(troupe.workspace.store, tokenId))))
      return undefined;
    return {
      pipeline: await team.pipelineOf(user),
      workspace: team.workspaceOf(user, undefined),
      ...(user ? REMOTE : { cwd: troupe.cwd, canUseHost: true }),
    };
  };
  const admit: ConsoleHost["admit"] = async (token) => {
    const identity = await access.identify(token);
    return "user" in identity && identity.scopes.includes("approve")
      ? { user: identity.user, tokenId: identity.tokenId }
      : undefined;
  };
  return access.required ? { contextOf, admit } : { contextOf };
}
