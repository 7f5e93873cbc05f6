// Finds the tool calls that were lately made in a project, to try a policy on.

import { join } from "node:path";
import { CLIENTS, TOOLS } from "../../clients/all.ts";
import { type Setup, thisMachine } from "../../clients/client.ts";
import type { RecordedCall } from "../../clients/transcripts.ts";
import { inputFor } from "../../gatekeeper/tools/examples.ts";
import { parseToolCall } from "../../gatekeeper/tools/tool-call.ts";
import type { Call } from "../../pipeline/call.ts";
import { workingFolder } from "../../pipeline/tool-rules.ts";
import { isInside, namesIn, realPath, statIfPresent } from "../../storage/files.ts";
import { AUDIT_LENGTH } from "../../workspace/audit.ts";
import { findProject } from "../../workspace/project/find.ts";
import { readRecording } from "./recording.ts";

export interface CallSource {
  /** Where the calls were found, in words. */
  from: string;
  /** The newest is last. */
  calls: RecordedCall[];
}

export const RECENT_CALLS = 500;
const TRANSCRIPTS = 10;
const TAIL_BYTES = 2_000_000;

/** The hook records only the calls that it objects to, so the clients' own transcripts come first. */
export async function recentCalls(call: Call): Promise<CallSource[]> {
  const { canUseHost, door } = call.caller;
  // Only a signed-in person may look into conversations.
  const clients: Setup[] = canUseHost && door === "console" ? Object.values(CLIENTS) : [];
  const transcribed = await Promise.all(clients.map((client) => transcribedCalls(call, client)));
  const seen = new Set(transcribed.flatMap(({ calls }) => calls.flatMap(({ input }) => Object.values(input))));
  const audited = (await auditedCalls(call)).filter(({ input }) => !Object.values(input).some((one) => seen.has(one)));
  return [...transcribed, { from: "Troupe's audit trail", calls: audited }]
    .map(({ from, calls }) => ({ from, calls: calls.slice(-RECENT_CALLS) }))
    .filter(({ calls }) => calls.length > 0);
}

async function transcribedCalls(call: Call, { title, transcripts }: Setup): Promise<CallSource> {
  const source: CallSource = { from: `${title}'s conversations`, calls: [] };
  if (!transcripts) return source;
  const { root } = findProject(workingFolder(call));
  const folder = transcripts(thisMachine(call.settings.env), root);
  const newest = namesIn(folder, { recursive: true })
    .filter((name) => name.endsWith(".jsonl"))
    .map((name) => ({ file: join(folder, name), stats: statIfPresent(join(folder, name)) }))
    .flatMap(({ file, stats }) => (stats?.isFile() ? { file, size: stats.size, time: stats.mtimeMs } : []))
    .sort((a, b) => b.time - a.time)
    .slice(0, TRANSCRIPTS);
  for (const { file, size } of newest) {
    if (source.calls.length >= RECENT_CALLS) break;
    const { calls } = readRecording(await tailOf(file, size), file);
    source.calls.unshift(...calls.filter(({ cwd }) => cwd && isInside(root, realPath(cwd))).slice(-RECENT_CALLS));
  }
  return source;
}

/** Empty if the file cannot be read: it is another program's, and may go at any time. */
async function tailOf(file: string, size: number): Promise<string> {
  const { open } = await import("node:fs/promises");
  const handle = await open(file).catch(() => undefined);
  if (!handle) return "";
  const buffer = Buffer.alloc(Math.min(size, TAIL_BYTES));
  const { bytesRead } = await handle.read(buffer, { position: size - buffer.length }).finally(() => handle.close());
  return buffer.toString("utf8", 0, bytesRead);
}

/** The trail keeps a summary of each call, such as "Bash: git push", from which the call is made up again. */
async function auditedCalls({ workspace }: Call): Promise<RecordedCall[]> {
  const entries = await workspace.audit.recent(AUDIT_LENGTH, false);
  return entries.toReversed().flatMap(({ operation, summary }) => {
    if (summary !== operation && !summary?.startsWith(`${operation}: `)) return [];
    const { names } = parseToolCall({ tool: operation, input: {}, cwd: "/" }, TOOLS);
    const tool = names.find((name) => /^(PowerShell|Bash|Read|Edit|WebFetch)$/.test(name)) ?? operation;
    return { tool, input: inputFor(tool, summary.slice(operation.length + 2)) };
  });
}
