import { asChoice, asNumber, asRecords, asText, type Fields } from "../../base/fields.ts";
import { newRun, OUTCOMES, type Run, type RunStep } from "./run.ts";

type Owner = Pick<Run, "agent" | "path" | "successCriteria" | "conduct">;

/** The runs in a state file that Dollhouse wrote. */
export function runsFromDollhouse(state: Fields, owner: Owner): Run[] {
  const decisions = asRecords(state.decisions);
  return asRecords(state.goals)
    .filter(({ id }) => asText(id))
    .map((goal) => {
      const steps = decisions
        .filter(({ goalId, decision }) => goalId === goal.id && decision !== "goal_complete")
        .map(stepFromDecision);
      return {
        ...newRun({ ...owner, id: asText(goal.id), goal: asText(goal.description), parameters: {} }),
        status: asChoice(goal.status, ["completed", "failed", "cancelled"]) ?? "in_progress",
        steps,
        stretch: steps.length,
        version: asNumber(state.stateVersion) ?? 0,
        createdAt: asText(goal.createdAt),
        updatedAt: asText(goal.updatedAt),
        ...(asText(goal.completedAt) && { completedAt: asText(goal.completedAt) }),
      };
    });
}

export function stepFromDecision({ id, timestamp, decision, reasoning, confidence, outcome }: Fields): RunStep {
  return {
    id: asText(id),
    timestamp: asText(timestamp),
    description: asText(decision),
    findings: asText(reasoning),
    confidence: asNumber(confidence),
    outcome: asChoice(outcome, OUTCOMES) ?? "partial",
    verdict: "continue",
    reason: "Recorded elsewhere.",
  };
}
