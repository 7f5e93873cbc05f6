import type { FastifyInstance } from "fastify";
import { collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import manifest from "../../package.json" with { type: "json" };
import { messageOf } from "../base/failure.ts";
import { asFields } from "../base/fields.ts";
import type { ReplicaBus } from "../storage/replica-bus.ts";
import type { StateStore } from "../storage/state-store.ts";

interface Monitor {
  /** Turns `/ready` off, and resolves when the requests under way are answered or `patienceMs` is up. */
  drain(patienceMs: number): Promise<void>;
}

const POLL_MS = 20;

/** `/health`, `/ready`, `/metrics` and the request log. Only a route's pattern is recorded: a query may hold a secret. */
export function monitor(
  app: FastifyInstance,
  store: StateStore,
  bus: ReplicaBus,
  counts: () => { sessions: number; portfolios: number },
): Monitor {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  const registers = [registry];
  const durations = new Histogram({
    name: "troupe_http_request_duration_seconds",
    help: "Time to answer a request",
    labelNames: ["route", "status"],
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5],
    registers,
  });
  const open = new Gauge({ name: "troupe_sessions", help: "Open MCP sessions", registers });
  const portfolios = new Gauge({ name: "troupe_open_portfolios", help: "Users' portfolios held open", registers });
  let draining = false;
  let answering = 0;

  app.addHook("preHandler", async (request, reply) => {
    if (request.method !== "POST" || asFields(request.body).method === "subscriptions/listen") return;
    answering++;
    reply.raw.once("close", () => answering--);
  });
  app.addHook("onRequest", async (request, reply) => {
    const started = performance.now();
    reply.raw.once("close", () => {
      const ms = performance.now() - started;
      const labels = { route: request.routeOptions.url ?? "other", status: reply.raw.statusCode };
      durations.observe(labels, ms / 1000);
      request.log[labels.status < 400 ? "debug" : "info"](
        { method: request.method, ...labels, ms: Math.round(ms) },
        "request",
      );
    });
  });

  app.get("/health", async () => ({ status: "ok", version: manifest.version }));
  app.get("/ready", async (request, reply) => {
    // The count is a write, which a Redis that has become a replica refuses. No user's key has a slash.
    const status = draining
      ? "draining"
      : await Promise.all([store.get("ready"), bus.count("/ready", 1000)]).then(
          () => "ready",
          (error) => {
            request.log.warn({ reason: messageOf(error) }, "not ready");
            return "state unavailable";
          },
        );
    return reply.code(status === "ready" ? 200 : 503).send({ status });
  });
  app.get("/metrics", async (_request, reply) => {
    open.set(counts().sessions);
    portfolios.set(counts().portfolios);
    return reply.type(registry.contentType).send(await registry.metrics());
  });

  return {
    async drain(patienceMs) {
      draining = true;
      const deadline = Date.now() + patienceMs;
      while (answering > 0 && Date.now() < deadline) await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    },
  };
}
