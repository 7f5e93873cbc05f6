import { ROOT } from "./world.ts";

const MEASURED =
  /^(pid|node|platform|uptimeSeconds|durationMs|renderTime|p50|p95|max|residentBytes|diskBytes|requestedAt|expiresAt|averageCompletionTime)$/;

/** A result as text, without what differs from one run or machine to the next. */
export function masked(result, { home }) {
  function withoutMeasures(key, value) {
    const measured = MEASURED.test(key) || (key === "installed" && "client" in this);
    return measured ? "(measured)" : value;
  }
  return `${JSON.stringify(result, withoutMeasures, 2)}\n`
    .replaceAll(home, "(home)")
    .replaceAll(ROOT, "(installation)")
    .replace(/(?<=PATH=)[^:]+/g, "(node's folder)")
    .replace(/[^\s"]*(?=\/(bin\/)?node\b)\/(bin\/)?node\b/g, "(node)")
    .replace(/\d{4}-\d\d-\d\d(T[\d:.-]+Z)?/g, "(time)")
    .replace(/\b(mem|goal|decision)_\d{13}_\w+/g, "$1_(id)")
    .replace(/\b[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b|(?<=")[0-9a-f]{8,64}(?=")/g, "(id)")
    .replace(/(?<=-notes-)[0-9a-f]{6}\b/g, "(id)")
    .replace(/(?<=127\.0\.0\.1:)\d+/g, "(port)")
    .replace(/(?<="handoffBlock": ").*(?=")/g, "(block)");
}
