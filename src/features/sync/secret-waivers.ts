import { z } from "zod";
import { Failure, located } from "../../base/failure.ts";
import type { Call } from "../../pipeline/call.ts";
import { asking, type PlanQuestion } from "../../pipeline/operation.ts";
import type { FileChange } from "../../portfolio/writer.ts";
import { digest } from "../../storage/files.ts";
import type { SecretFinding } from "./secret-scan.ts";

export const allowSecrets = z
  .array(z.string())
  .optional()
  .describe("Ids of likely secrets to send all the same. The person is asked");

/**
 * Refuses files that hold a likely secret, unless it is waived for this destination or is among `allowed`.
 * Those need the person's own yes, which `remember` then keeps.
 */
export async function screenSecrets(
  { workspace }: Call,
  destination: string,
  outgoing: FileChange[],
  allowed: string[] = [],
): Promise<{ questions: PlanQuestion[]; remember(): Promise<void> }> {
  const key = workspace.userKey("waived-secrets") + digest(destination);
  const waived = (await workspace.store.get<string[]>(key)) ?? [];
  const found: SecretFinding[] = [];
  for (const { path, after } of outgoing) {
    const own = after ? await (await import("./secret-scan.ts")).findSecrets(path, after) : [];
    for (const finding of own) if (!waived.includes(finding.id)) found.push(finding);
  }
  const findings = found.filter(({ id }) => !allowed.includes(id)).slice(0, 100);
  if (findings.length > 0) {
    const places = findings.slice(0, 10).map((finding) => `${located(finding.path, finding)}, id ${finding.id}`);
    throw new Failure(
      "DENIED",
      `Nothing was sent, because of likely secrets. ${places.join("; ")}.`,
      'Remove them, or give the element "local_only: true". To send one all the same, give its id in allow_secrets, or run `troupe sync --allow-secret ID`. The person is then asked.',
      { findings },
    );
  }
  return {
    questions: asking("person", ...found.map(({ path, line, message }) => `It sends ${message}, at ${path}:${line}.`)),
    async remember() {
      if (found.length)
        await workspace.store.update<string[]>(key, (known = []) => [...known, ...found.map(({ id }) => id)]);
    },
  };
}
