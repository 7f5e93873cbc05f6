import { Failure } from "../base/failure.ts";
import type { ApprovalRequest } from "../workspace/approvals.ts";
import { changeDigest, requestFor } from "./approval-request.ts";
import { assess } from "./assess.ts";
import type { Caller } from "./call.ts";
import { planOf } from "./operation.ts";
import { fingerprint, obtainConsent, questionFor } from "./question.ts";
import type { BatchApproval, Step } from "./step.ts";

/** A step's question, as the batch's question shows it. */
interface Shown {
  request: ApprovalRequest;
  /** The digest of its change. Absent where it depends on an earlier step, and so is shown by its arguments. */
  change?: string;
}

/**
 * Asks one question for a whole batch. The yes covers the changes and the reasons that it showed:
 * one that appears only once earlier steps have run is asked for separately.
 */
export async function askOnce(steps: Step[], caller: Caller, lifeSeconds: number): Promise<Map<Step, BatchApproval>> {
  const asking = new Map<Step, Shown>();
  const touched = new Set<string>();
  for (const step of steps) {
    const shown = await evaluateAhead(step, touched);
    if (shown) asking.set(step, shown);
  }
  const requests = [...asking.values()].map(({ request }) => request);
  if (requests.length === 0) return new Map();
  const reasons = [...new Set(requests.flatMap((request) => request.reasons))];
  const needsPerson = requests.some((request) => request.needsPerson);
  const batch: ApprovalRequest = {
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
    explanation: [...new Set(requests.flatMap(({ explanation = [] }) => explanation))],
    needsPerson,
    routine: requests.every(({ routine }) => routine),
    loosens: requests.some((request) => request.loosens),
  };
  const consent = await obtainConsent(
    batch,
    requests.map(({ operation }) => operation),
    caller,
    lifeSeconds,
  );
  const approvalFor =
    ({ change }: Shown): BatchApproval =>
    (question, plan) => {
      const strongEnough = !question.needsPerson || needsPerson;
      const sameReasons = question.routine || question.reasons.every((reason) => reasons.includes(reason));
      return strongEnough && sameReasons && (!change || change === changeDigest(plan)) ? consent : undefined;
    };
  return new Map([...asking].map(([step, shown]) => [step, approvalFor(shown)]));
}

async function evaluateAhead(step: Step, touched: Set<string>): Promise<Shown | undefined> {
  try {
    await step.prepare();
    const { question, outcome } = await step.evaluate();
    const plan = planOf(outcome);
    const files = plan?.files ?? [];
    const dependent = files.some(({ path, appended }) => !appended && touched.has(path));
    for (const { path } of files) touched.add(path);
    if (!question) return undefined;
    return dependent
      ? { request: await requestFor(step, question) }
      : { request: await requestFor(step, question, plan), change: changeDigest(plan) };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    if (error.code === "DENIED") return undefined;
    // It may depend on an earlier step, such as an edit of what the batch creates, so it is judged by name alone.
    const call = await step.begin();
    const question = await questionFor(await assess(call, undefined), call);
    return question && { request: await requestFor(step, question) };
  }
}
