import { asList, type Fields } from "../../base/fields.ts";
import { toolsOf } from "../../elements/agent.ts";
import { fullText, plural } from "../../elements/element.ts";
import type { Call } from "../../pipeline/call.ts";
import { Delivery, type Expanded, flatten } from "../activation/index.ts";
import { tierOf } from "./autonomy.ts";
import type { Run, RunStep } from "./run.ts";

// The results of agent operations use the keys that Dollhouse's clients expect.

const HOW_TO_RUN =
  "Do the work yourself. After each step call record_execution_step {element_name, stepDescription, outcome: success|failure|partial, nextActionHint}, and obey its answer. Finish with complete_execution {element_name, outcome, summary}.";

/** All that the model needs to work on a run. */
export function runInstructions(call: Call, run: Run, { source: stored, members }: Expanded, warnings: string[]) {
  const { element } = stored;
  const delivery = new Delivery(call);
  const { instructions, content, systemPrompt } = delivery.of(stored);
  const activeElements: Fields = {};
  for (const { source: member, outcome } of new Map(
    members.flatMap(flatten).map((one) => [one.source.path, one]),
  ).values()) {
    const { instructions: _instructions, ...delivered } = delivery.of(member);
    const key = plural(member.element.type);
    activeElements[key] = [
      ...asList(activeElements[key]),
      { ...delivered, ...("content" in delivered && { content: fullText(member.element) }), ...outcome },
    ];
  }
  const { maxSteps, riskTolerance, requiresApproval } = run.conduct;
  const activationWarnings = [...warnings, ...delivery.warnings];
  return {
    agentName: run.agent,
    goal: run.goal,
    goalId: run.id,
    stateVersion: run.version,
    instructions,
    content: content || undefined,
    systemPrompt,
    activeElements,
    availableTools: toolsOf(element),
    successCriteria: run.successCriteria,
    safetyTier: "advisory",
    constraints: { maxAutonomousSteps: maxSteps, riskTolerance, requiresApproval },
    next: HOW_TO_RUN,
    ...(activationWarnings.length > 0 && { activationWarnings }),
  };
}

export function goalView({ id, goal, status, pause, steps, createdAt, updatedAt, completedAt, summary }: Run) {
  return {
    id,
    description: goal,
    status,
    paused: pause?.reason,
    stepCount: steps.length,
    createdAt,
    updatedAt,
    completedAt,
    notes: summary,
  };
}

export function decisionView(goalId: string, step: RunStep) {
  const { id, timestamp, confidence = null, outcome, nextActionHint, riskScore, verdict, reason } = step;
  return {
    id,
    goalId,
    timestamp,
    decision: step.description,
    reasoning: step.findings,
    confidence,
    outcome,
    nextActionHint,
    riskAssessment: { level: tierOf(riskScore), score: riskScore ?? null },
    verdict,
    reason,
  };
}

export function stateSummary(runs: Run[]) {
  return {
    goalCount: runs.length,
    decisionCount: runs.reduce((sum, { steps }) => sum + steps.length, 0),
    lastActive: runs
      .map(({ updatedAt }) => updatedAt)
      .sort()
      .at(-1),
    stateVersion: runs.reduce((sum, { version }) => sum + version, 0),
  };
}

export function metricsOf(runs: Run[]) {
  const completed = runs.filter(({ status }) => status === "completed");
  const inProgress = runs.filter(({ status }) => status === "in_progress").length;
  return {
    successRate: runs.length > inProgress ? completed.length / (runs.length - inProgress) : null,
    goalsCompleted: completed.length,
    goalsInProgress: inProgress,
    decisionAccuracy: mean(runs.flatMap(({ steps }) => steps.map(({ outcome }) => Number(outcome === "success")))),
    averageCompletionTime: mean(
      completed.map(({ createdAt, completedAt = createdAt }) => Date.parse(completedAt) - Date.parse(createdAt)),
    ),
  };
}

export function stepHistory(run: Run) {
  const steps = run.steps.slice(run.freshFrom);
  const count = (outcome: string): number => steps.filter((step) => step.outcome === outcome).length;
  return {
    entries: steps.map((step) => decisionView(run.id, step)),
    summary: {
      totalSteps: steps.length,
      successfulSteps: count("success"),
      failedSteps: count("failure"),
      averageConfidence: mean(steps.flatMap(({ confidence }) => confidence ?? [])),
    },
  };
}

export function withRun(runs: Run[], changed: Run): Run[] {
  return [...runs.filter(({ id }) => id !== changed.id), changed];
}

/** Null where there is nothing to average, so that no figure is made up. */
function mean(values: number[]): number | null {
  if (values.length === 0) return null;
  return Math.round((values.reduce((sum, value) => sum + value, 0) / values.length) * 1000) / 1000;
}
