import type { FastifyInstance } from "fastify";
import { refuse } from "./replies.ts";

interface Origins {
  /** Host names that the server answers to. Any other may be a page that rebound its own name to this address. */
  hosts: string[];
  /** Other sites whose pages may call the MCP endpoints. */
  cors: string[];
}

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};
const CORS_HEADERS = {
  "access-control-allow-methods": "GET, POST, DELETE",
  "access-control-expose-headers": "mcp-session-id, www-authenticate, retry-after",
  vary: "origin",
};
const CROSS_SITE_PATHS = /^\/(mcp|sse|messages|\.well-known\/)/;
const PROBES = /^\/(health|ready|metrics)$/;

export function guardOrigins(app: FastifyInstance, { hosts, cors }: Origins): void {
  app.addHook("onRequest", async (request, reply) => {
    const { host = "", origin } = request.headers;
    // Set on the raw response, so that they also reach replies that bypass fastify.
    const set = (headers: Record<string, string>): void =>
      Object.entries(headers).forEach(([name, value]) => void reply.raw.setHeader(name, value));
    set(HEADERS);
    if (!hosts.includes(host.toLowerCase().replace(/:\d+$/, "")) && !PROBES.test(request.url))
      return refuse(
        reply,
        403,
        "DENIED",
        "This server does not answer to that host name.",
        "Use the address that it printed.",
      );
    if (origin === undefined || (URL.canParse(origin) && new URL(origin).host === host.toLowerCase())) return;
    if (!cors.includes(origin) || !CROSS_SITE_PATHS.test(request.url))
      return refuse(
        reply,
        403,
        "DENIED",
        "Pages of other sites may not call this server.",
        "An operator can list a site under http.cors_origins.",
      );
    set({
      ...CORS_HEADERS,
      "access-control-allow-origin": origin,
      "access-control-allow-headers": request.headers["access-control-request-headers"] ?? "",
    });
    if (request.method === "OPTIONS") return reply.code(204).send();
  });
}
