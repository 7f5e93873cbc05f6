import type { ServerResponse } from "node:http";
import { onPortfolioChange } from "../../mcp/announce.ts";
import { digest } from "../../storage/files.ts";
import type { ConsoleContext } from "./routes.ts";

const POLL_MS = 500;
const POLLS_PER_HEARTBEAT = 30;

/** Tells a page what to read again. Other processes change the state too, so that is polled. Returns a function that stops it. */
export function streamChanges(
  response: ServerResponse,
  { pipeline, workspace }: ConsoleContext,
  stillSignedIn: () => Promise<boolean>,
): () => void {
  const { portfolio } = pipeline.services;
  response.writeHead(200, { "content-type": "text/event-stream", "x-accel-buffering": "no" });
  const send = (topic: string): boolean => response.write(`data: ${topic}\n\n`);
  portfolio.indexer.startWatching();
  const unsubscribe = onPortfolioChange(portfolio, () => send("portfolio"));
  let last = "";
  let polls = 0;
  const poll = async (): Promise<void> => {
    if (!(await stillSignedIn())) return void response.end();
    const kept = await Promise.all(
      ["approvals", "lineup", "blocks"].map((kind) => workspace.store.list(workspace.userKey(kind))),
    );
    const now = digest(JSON.stringify([kept, await workspace.audit.recent(1, true)]));
    if (now !== last) send("state");
    else if (++polls % POLLS_PER_HEARTBEAT === 0) response.write(":\n\n");
    last = now;
  };
  const timer = setInterval(() => poll().catch(() => response.end()), POLL_MS);
  response.write("retry: 1000\n\n");
  response.on("close", () => {
    clearInterval(timer);
    unsubscribe();
  });
  return () => response.end();
}
