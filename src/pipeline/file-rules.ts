import { Failure } from "../base/failure.ts";
import { judgeTool } from "../features/permissions/enforcement.ts";
import { type Call, denial } from "./call.ts";

/**
 * Judges a read outside the portfolio as the hook would judge the client's own, so that no operation is a way round
 * a file rule. Throws if it is denied, and returns the reasons to ask.
 */
export function judgeRead(call: Call, path: string | undefined): string[] {
  const { door, cwd, canAsk } = call.caller;
  if (path === undefined) return [];
  if (!cwd) throw new Failure("DENIED", "A remote user cannot name a path on the server.", "Pass the text itself.");
  if (door === "console" || (door === "cli" && canAsk)) return [];
  const { decision } = judgeTool(call, "Read", { file_path: path });
  if (decision.verdict === "deny") throw denial(`Reading ${path.slice(0, 300)}`, decision.cause);
  return decision.verdict === "confirm" ? [`It reads ${path}. ${decision.reason}`] : [];
}
