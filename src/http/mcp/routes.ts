import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { Failure } from "../../base/failure.ts";
import { asFields, asText } from "../../base/fields.ts";
import { ENDPOINTS } from "../../elements/policy.ts";
import type { Call } from "../../pipeline/call.ts";
import type { Access } from "../access.ts";
import { rpcError } from "../replies.ts";
import { neededScopes } from "./needed-scopes.ts";
import type { HttpPrincipal } from "./principal.ts";
import type { Transports } from "./transports.ts";

const WORKSPACE = /^[\x20-\x7e]{0,200}$/;

/** `maxOpen` is how many requests and streams one user may have open, so that nobody takes every connection. */
export function mcpRoutes(
  access: Access,
  transports: Transports,
  { settings, registry }: Pick<Call["services"], "settings" | "registry">,
  maxOpen: number,
): (app: FastifyInstance) => Promise<void> {
  return async (app) => {
    const principals = new WeakMap<FastifyRequest, HttpPrincipal>();
    const open = new Map<string, number>();
    const count = (user: string, change: number): void => {
      const now = (open.get(user) ?? 0) + change;
      if (now > 0) open.set(user, now);
      else open.delete(user);
    };
    // Before the body is read, so that an unauthenticated client cannot make the server buffer one.
    app.addHook("onRequest", async (request, reply) => {
      const identity = await access.admit(request, reply);
      if (!identity) return reply;
      const workspace = asText(request.headers["x-troupe-workspace"]);
      if (!WORKSPACE.test(workspace))
        return rpcError(reply, 400, -32600, "X-Troupe-Workspace takes up to 200 ASCII characters.");
      if ((open.get(identity.user) ?? 0) >= maxOpen)
        return rpcError(
          reply.header("retry-after", 2),
          429,
          -32603,
          `This user has ${maxOpen} requests and streams open. Close some.`,
        );
      // One that closed while its token was checked would never be counted down.
      if (!reply.raw.closed) {
        count(identity.user, 1);
        reply.raw.once("close", () => count(identity.user, -1));
      }
      const endpoints = ENDPOINTS.filter((endpoint) => identity.scopes.includes(endpoint));
      principals.set(request, { ...identity, workspace, endpoints });
    });
    // The SDK would call this a parse error.
    app.addHook("preHandler", async ({ method, body }, reply) => {
      if (method === "POST" && ![body].flat().every((message) => asFields(message).jsonrpc === "2.0"))
        return rpcError(reply, 400, -32600, "The body is not a JSON-RPC 2.0 message.");
    });
    const withPrincipal =
      (serve: (request: FastifyRequest, reply: FastifyReply, principal: HttpPrincipal) => Promise<unknown>) =>
      async (request: FastifyRequest, reply: FastifyReply) => {
        const principal = principals.get(request);
        if (!principal) return;
        const needed = access.offersStepUp(principal)
          ? neededScopes(request.body, settings.get("tools.mode"), registry)
          : [];
        const missing = needed.filter((scope) => !principal.scopes.includes(scope));
        if (missing.length === 0) await serve(request, reply, principal);
        else {
          access.askForScopes(reply, principal, missing);
          return reply;
        }
      };

    app.setErrorHandler((error: FastifyError, request, reply) => {
      if (error instanceof Failure)
        return rpcError(reply.header("retry-after", 2), 503, -32603, `${error.message} ${error.hint}`);
      const status = error.statusCode ?? 500;
      if (status === 400) return rpcError(reply, 400, -32700, "The body is not valid JSON.");
      if (status < 500) return rpcError(reply, status, -32600, error.message);
      request.log.error(error);
      return rpcError(reply, 500, -32603, "Troupe hit a fault of its own.");
    });
    app.route({
      url: "/mcp",
      method: ["GET", "POST", "DELETE"],
      exposeHeadRoute: false,
      handler: withPrincipal((request, reply, principal) => transports.streamable(request, reply, principal)),
    });
    app.get(
      "/sse",
      { exposeHeadRoute: false },
      withPrincipal((_request, reply, principal) => transports.openEventStream(reply, principal)),
    );
    app.post(
      "/messages",
      withPrincipal((request, reply, principal) => transports.takeMessage(request, reply, principal)),
    );
  };
}
