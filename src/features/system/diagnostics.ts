import { z } from "zod";
import manifest from "../../../package.json" with { type: "json" };
import { globMatches } from "../../base/glob.ts";
import { groupBy } from "../../base/group-by.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation } from "../../pipeline/operation.ts";
import { flag, instant, offset, positive, text, texts } from "../../pipeline/parameters.ts";
import { LOG_LEVELS, type LogEntry } from "../../storage/activity-log.ts";
import { statIfPresent } from "../../storage/files.ts";

const MAX_ROWS = 1000;

const period = {
  source: text.optional().describe("An operation's name"),
  since: text.optional().describe("A date or time"),
  until: text.optional(),
  limit: positive.max(MAX_ROWS).default(50),
  offset: offset.default(0),
};

export const getBuildInfo = operation({
  name: "get_build_info",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "Configuration & Diagnostics",
  description: "The version, the portfolio's place and size, and the workspace.",
  params: {},
  example: {},
  handle: (_params, { portfolio, settings, workspace, caller }) => ({
    name: manifest.name,
    version: manifest.version,
    node: process.version,
    platform: `${process.platform}-${process.arch}`,
    uptimeSeconds: Math.round(process.uptime()),
    portfolio: caller.canUseHost ? portfolio.folders.root : undefined,
    elements: portfolio.catalog.counts(),
    workspace: workspace.name,
    gatekeeperMode: settings.get("gatekeeper.mode"),
    notices: settings.refusedSwitches(),
  }),
});

export const getCacheBudgetReport = operation({
  name: "get_cache_budget_report",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "Configuration & Diagnostics",
  description:
    "The memory that caches use against their budget (the setting cache.memory_mb), and the search index's size.",
  params: {},
  example: {},
  handle: (_params, { portfolio: { reader, indexer } }) => ({
    elements: reader.report(),
    index: { diskBytes: statIfPresent(indexer.database.path)?.size ?? 0, filesIndexed: indexer.writer.indexed },
    residentBytes: process.memoryUsage.rss(),
  }),
});

export const queryLogs = operation({
  name: "query_logs",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "Configuration & Diagnostics",
  description: "Recent calls and faults of this user's Troupe processes, newest first.",
  params: {
    category: z.enum(["application", "security", "performance", "telemetry", "all"]).default("all"),
    level: z.enum(LOG_LEVELS).default("debug").describe("This level and above"),
    message: text.optional().describe("Text that the message holds"),
    correlationId: text.optional(),
    ...period,
  },
  example: { level: "warn", limit: 10 },
  handle(params, call) {
    const { category, level, message, correlationId } = params;
    const entries = entriesIn(call, params).filter(
      (entry) =>
        (category === "all" ||
          entry.category === category ||
          (category === "performance" && entry.durationMs !== undefined)) &&
        LOG_LEVELS.indexOf(entry.level) >= LOG_LEVELS.indexOf(level) &&
        (!message || entry.message.toLowerCase().includes(message.toLowerCase())) &&
        (!correlationId || entry.correlationId === correlationId),
    );
    return { entries: entries.slice(params.offset, params.offset + params.limit), total: entries.length };
  },
});

export const queryMetrics = operation({
  name: "query_metrics",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "Configuration & Diagnostics",
  description: "Counts and latency of calls: one snapshot of the whole period, or one for each minute.",
  params: {
    names: texts.optional().describe("Metric names; globs work"),
    type: z.enum(["counter", "gauge", "histogram"]).optional(),
    latest: flag.default(true).describe("false gives one snapshot for each minute that had calls"),
    ...period,
  },
  example: { names: ["calls.*"] },
  handle(params, call) {
    const calls = entriesIn(call, params).filter(({ durationMs }) => durationMs !== undefined);
    const groups = params.latest
      ? new Map([[new Date().toISOString(), calls]])
      : groupBy(calls, ({ timestamp }) => `${timestamp.slice(0, 16)}:00.000Z`);
    const wanted = ({ name, type }: Metric): boolean =>
      (!params.type || type === params.type) && (params.names?.some((glob) => globMatches(glob, name)) ?? true);
    const memory: Metric[] = params.latest
      ? [{ name: "process.resident_bytes", type: "gauge", value: process.memoryUsage.rss() }]
      : [];
    const snapshots = [...groups].map(([timestamp, entries]) => ({
      timestamp,
      metrics: [...metricsOf(entries), ...memory].filter(wanted),
    }));
    const end = params.offset + params.limit;
    return { snapshots: snapshots.slice(params.offset, end), total: snapshots.length, hasMore: end < snapshots.length };
  },
});

interface Metric {
  name: string;
  type: "counter" | "gauge" | "histogram";
  value: number | Record<"count" | "p50" | "p95" | "max", number>;
}

function entriesIn(
  { services, workspace }: Call,
  { source, since, until }: { source?: string; since?: string; until?: string },
): LogEntry[] {
  const [from, to] = [instant(since, "since"), instant(until, "until")].map((time) =>
    time === undefined ? undefined : new Date(time).toISOString(),
  );
  return services.activity.read(workspace.user, from, to).filter((entry) => !source || entry.source.includes(source));
}

function metricsOf(calls: LogEntry[]): Metric[] {
  const durations = calls.map(({ durationMs = 0 }) => durationMs).sort((a, b) => a - b);
  const percentile = (share: number): number => durations[Math.ceil(durations.length * share) - 1] ?? 0;
  const byOperation = groupBy(calls, ({ source }) => source);
  return [
    { name: "calls.total", type: "counter", value: calls.length },
    { name: "calls.failed", type: "counter", value: calls.filter(({ failed }) => failed).length },
    {
      name: "calls.duration_ms",
      type: "histogram",
      value: { count: calls.length, p50: percentile(0.5), p95: percentile(0.95), max: percentile(1) },
    },
    ...byOperation.map(([name, { length }]): Metric => ({ name: `operation.${name}`, type: "counter", value: length })),
  ];
}
