import { randomUUID } from "node:crypto";
import { z } from "zod";
import { denied, tooLarge } from "../../base/failure.ts";
import { LIMITS } from "../../base/limits.ts";
import { operation, planned } from "../../pipeline/operation.ts";
import { text } from "../../pipeline/parameters.ts";
import { evaluateStep, tierOf } from "./autonomy.ts";
import { changeBlocks } from "./blocks.ts";
import { dangerIn } from "./danger-zone.ts";
import { OUTCOMES, type Run, type RunStep } from "./run.ts";
import { refuseIfRunsAreFull, saveRun } from "./run-store.ts";
import { currentRun, endRuns, keepAgentActive, newId, runInProgress, runParams, runsOf } from "./runs.ts";
import { decisionView, goalView, metricsOf, stateSummary, withRun } from "./views.ts";

const words = text.max(LIMITS.stepLength);
const outcome = z.enum(OUTCOMES);
const CHECKING_STEP = {
  what: "Checking the step against requiresApproval, autoApprove and the danger zone",
  limitMs: LIMITS.judgingMs,
  hint: "It was not recorded. Report it in fewer words, or give the agent fewer patterns.",
};

export const recordExecutionStep = operation({
  name: "record_execution_step",
  aliases: ["record_agent_step"],
  toolName: "record_agent_step",
  endpoint: "create",
  alsoOn: "execute",
  // The yes that started the run covers its steps and its end.
  safety: { permission: "auto", writes: true, localOnly: false, equivalents: [] },
  exempt: "lifecycle",
  category: "Agent Execution",
  description:
    "Report a step of a run. The answer's autonomy.verdict is continue, pause or escalate; after the last two, further steps are refused.",
  params: {
    ...runParams,
    stepDescription: words.min(1),
    outcome,
    findings: words.optional(),
    confidence: z.number().min(0).max(1).optional(),
    nextActionHint: words.optional().describe("What you mean to do next"),
    riskScore: z.number().min(0).max(100).optional().describe("Of the next action"),
  },
  example: {
    element_name: "bug-hunter",
    stepDescription: "Reproduced it",
    outcome: "success",
    nextActionHint: "Read the save code",
    riskScore: 5,
  },
  async handle({ element_name, goalId, stepDescription: description, ...rest }, call) {
    const { workspace, portfolio } = call;
    const { agent, run } = await currentRun(call, element_name, goalId);
    if (run.pause)
      throw denied(
        `[Gatekeeper] The run is paused: ${run.pause.reason}`,
        "Tell the person. continue_execution asks to resume it; complete_execution or abort_execution ends it.",
      );
    if (run.steps.length >= LIMITS.runSteps)
      throw tooLarge(`A run holds at most ${LIMITS.runSteps} steps.`, "Complete this run, and start another.");
    const report = { description, ...rest };
    const { verdict, reason, factors, danger, resilienceAction, next } = await call.services.budget.run(
      CHECKING_STEP,
      () => evaluateStep(run, report, dangerIn(`${description}\n${rest.nextActionHint ?? ""}`)),
    );
    if (!danger) await refuseIfRunsAreFull(workspace);
    return planned({
      summary: `Record the steps of the agent "${run.agent}"`,
      ...keepAgentActive(call, run),
      finish: async () => {
        const step: RunStep = {
          id: newId("decision"),
          timestamp: new Date().toISOString(),
          ...report,
          verdict,
          reason,
        };
        const block = danger && {
          id: randomUUID(),
          agent: agent.name,
          file: portfolio.folders.file(run.path),
          reason: danger,
          since: step.timestamp,
        };
        if (block) {
          await changeBlocks(workspace, (blocks) => [...blocks, block]);
          call.changed.push(`the block on the agent "${agent.name}"`);
        }
        const saved = await saveRun(workspace, { ...run, ...next, steps: [...run.steps, step] });
        const { maxSteps } = run.conduct;
        const prompt = block
          ? "Stop. Only the person can release the agent; verify_challenge asks them."
          : "Stop, and give the person autonomy.reason. continue_execution asks to resume.";
        const message = verdict === "continue" ? "Recorded. Go on." : prompt;
        const autonomy = {
          continue: verdict === "continue",
          verdict,
          reason,
          factors,
          stepsRemaining: maxSteps ? Math.max(maxSteps - next.stretch, 0) : undefined,
          nextStepRisk: danger ? "danger_zone" : tierOf(rest.riskScore),
          resilienceAction,
          ...(block && {
            stopped: true,
            verification: { verificationId: block.id, prompt, challengeType: "approval" },
          }),
          ...(verdict !== "continue" && {
            notifications: [{ type: block ? "danger_zone" : "autonomy_pause", message, timestamp: step.timestamp }],
          }),
        };
        return {
          _type: "StepResult",
          success: true,
          message,
          decision: { ...decisionView(run.id, step), reason: "See autonomy.reason." },
          state: stateSummary(withRun(agent.runs, saved)),
          autonomy,
        };
      },
    });
  },
});

export const completeExecution = operation({
  name: "complete_execution",
  aliases: ["complete_agent_goal"],
  toolName: "complete_agent_goal",
  endpoint: "execute",
  safety: { permission: "auto", writes: true, localOnly: false, equivalents: [] },
  exempt: "lifecycle",
  category: "Agent Execution",
  description: "End a run with its outcome. What the run activated is deactivated.",
  params: { ...runParams, outcome, summary: words.min(1) },
  example: { element_name: "bug-hunter", outcome: "success", summary: "A lock was held across an await." },
  async handle(params, call) {
    const { agent, run } = await currentRun(call, params.element_name, params.goalId);
    return planned({
      summary: `Complete the run of the agent "${run.agent}"`,
      ...endRuns([run.id]),
      finish: async () => {
        const status = params.outcome === "failure" ? "failed" : "completed";
        const saved = await saveRun(call.workspace, ended(run, status, params.summary));
        const runs = withRun(agent.runs, saved);
        return {
          _type: "CompletionResult",
          success: true,
          message: `The run ended as ${saved.status}.`,
          goal: goalView(saved),
          metrics: metricsOf(runs),
          state: stateSummary(runs),
        };
      },
    });
  },
});

export const abortExecution = operation({
  name: "abort_execution",
  endpoint: "execute",
  safety: { permission: "auto", writes: true, localOnly: false, equivalents: [] },
  neverElevated: true,
  exempt: "always",
  category: "Agent Execution",
  description: "Stop an agent's runs at once. It always works, and leaves any danger-zone block in place.",
  params: {
    ...runParams,
    goalId: text.optional().describe("By default, all its runs in progress"),
    reason: words.default("Aborted"),
  },
  example: { element_name: "bug-hunter", reason: "No longer needed" },
  async handle({ element_name, goalId, reason }, call) {
    const agent = await runsOf(call, element_name);
    const open = goalId ? [runInProgress(agent, goalId)] : agent.runs.filter(({ status }) => status === "in_progress");
    const activeRunIds = goalId
      ? []
      : call.here.scopes
          .flatMap(({ set }) => set.roots)
          .flatMap(({ run, path }) => (run && path === agent.path ? [run] : []));
    const abortedGoalIds = [...new Set([...open.map(({ id }) => id), ...activeRunIds])];
    if (abortedGoalIds.length === 0) runInProgress(agent, undefined);
    return planned({
      summary: `Abort the agent "${agent.name}"`,
      ...endRuns(abortedGoalIds),
      finish: async () => {
        for (const run of open) await saveRun(call.workspace, ended(run, "failed", reason));
        return {
          _type: "AbortResult",
          success: true,
          agentName: agent.name,
          abortedGoalIds,
          reason,
          message: "The run has ended.",
        };
      },
    });
  },
});

function ended(run: Run, status: Run["status"], summary: string): Run {
  return { ...run, status, summary, pause: undefined, completedAt: new Date().toISOString() };
}
