import { Failure } from "../../elements/failure.ts";
import type { Request } from "../../state/approvals.ts";
import { Planned } from "../operation.ts";
import { assess } from "./assess.ts";
import type { Caller } from "./call.ts";
import { fingerprint, obtainConsent, questionFor } from "./question.ts";
import type { Cover, Step } from "./step.ts";

/**
 * Asks one question for a whole batch. The yes covers the steps that it listed, and the loosenings
 * that it showed: one that only appears once earlier steps have run is asked for separately.
 */
export async function askOnce(steps: Step[], caller: Caller, lifeSeconds: number): Promise<Map<Step, Cover>> {
  const asking = new Map<Step, Request>();
  for (const step of steps) {
    const request = await foresee(step);
    if (request) asking.set(step, request);
  }
  const requests = [...asking.values()];
  if (requests.length === 0) return new Map();
  const reasons = [...new Set(requests.flatMap((request) => request.reasons))];
  const needsPerson = requests.some((request) => request.needsPerson);
  const batch: Request = {
    digest: fingerprint([
      steps.map(({ operation, params }) => [operation.name, params]),
      requests.map(({ digest }) => digest),
    ]),
    operation: "batch",
    summary: `Run a batch of ${steps.length}: ${requests.map(({ summary }) => summary).join("; ")}`,
    preview: requests
      .map(({ preview }) => preview)
      .filter(Boolean)
      .join("\n"),
    reasons,
    needsPerson,
  };
  const consent = await obtainConsent(
    batch,
    requests.map(({ operation }) => operation),
    caller,
    lifeSeconds,
  );
  const cover: Cover = (question, { loosenings }) => {
    const strongEnough = !question.needsPerson || consent.route !== "relayed";
    return strongEnough && loosenings.every((reason) => reasons.includes(reason)) ? consent : undefined;
  };
  return new Map([...asking.keys()].map((step) => [step, cover]));
}

async function foresee(step: Step): Promise<Request | undefined> {
  try {
    await step.prepare();
    const { question, outcome } = await step.rehearse();
    return question && (await step.request(question, outcome instanceof Planned ? outcome.plan : undefined));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    if (error.code === "DENIED") return undefined;
    // It may rest on an earlier step, such as an edit of what the batch creates, so it is judged by name alone.
    const call = await step.begin();
    const question = await questionFor(await assess(call, undefined), call);
    return question && step.request(question);
  }
}
