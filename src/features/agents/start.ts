import { tooLarge } from "../../base/failure.ts";
import { LIMITS } from "../../base/limits.ts";
import { conductOf, fillGoal, goalOf } from "../../elements/agent.ts";
import type { Call } from "../../pipeline/call.ts";
import { asking, operation, type Plan, planned } from "../../pipeline/operation.ts";
import { elementName, object, offset, text } from "../../pipeline/parameters.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import type { FileChange } from "../../portfolio/writer.ts";
import { portfolioView } from "../../workspace/file-view.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import { Expansion, refuseFaultyPolicy } from "../activation/index.ts";
import { unenforcedWarnings } from "../permissions/index.ts";
import { dangerIn } from "./danger-zone.ts";
import { newRun, type Run } from "./run.ts";
import { refuseIfRunsAreFull, saveRun } from "./run-store.ts";
import {
  agentOf,
  currentRun,
  keepAgentActive,
  newId,
  questionsToResume,
  refuseIfBlocked,
  resumed,
  runParams,
  runsOf,
} from "./runs.ts";
import { runInstructions, stateSummary, stepHistory } from "./views.ts";

const MAX_OPEN_RUNS = 50;
const RECENT_STEPS = 20;
const AS_BEFORE = "As at the start of this run. If you no longer have them, call continue_execution once more.";
/** The runs whose instructions a connection has been given. Each connection has a workspace object of its own. */
const instructed = new WeakMap<Workspace, Set<string>>();
const CHECKING_GOAL = {
  what: "Checking the goal",
  limitMs: LIMITS.patternMs,
  hint: "Pass fewer or shorter parameters.",
};

export const executeAgent = operation({
  name: "execute_agent",
  endpoint: "execute",
  safety: { permission: "each", writes: true, localOnly: false, equivalents: [] },
  neverElevated: true,
  category: "Agent Execution",
  description: "Start a run of an agent. It returns the goal and instructions; you do the work, and report each step.",
  params: {
    element_name: elementName,
    parameters: object.default({}).describe("Its goal's parameters. objective stands for a sole required one"),
    maxAutonomousSteps: offset.optional().describe("0 for no limit. Raising the agent's own limit is asked about"),
  },
  rest: "parameters",
  example: { element_name: "bug-hunter", parameters: { symptom: "Saving hangs on large files" } },
  async handle({ element_name, parameters, maxAutonomousSteps }, call) {
    const stored = call.find({ element_name, element_type: "agent" });
    const { element, path } = stored;
    const { runs, block } = await runsOf(call, path);
    refuseIfBlocked(block);
    const open = runs.filter(({ status }) => status === "in_progress");
    if (open.length >= MAX_OPEN_RUNS)
      throw tooLarge(
        `The agent has ${MAX_OPEN_RUNS} runs in progress.`,
        "End them with complete_execution or abort_execution.",
      );
    const spec = goalOf(element);
    await refuseIfRunsAreFull(call.workspace);
    const { budget } = call.services;
    const patterns = spec.parameters.map(({ validation }) => validation);
    const { goal, values } = await budget.run({ ...CHECKING_GOAL, patterns }, (matches) =>
      fillGoal(spec, parameters, matches),
    );
    if (goal.length > LIMITS.stepLength)
      throw tooLarge(`The goal is over ${LIMITS.stepLength} characters.`, "Name the material rather than pasting it.");
    const own = conductOf(element);
    const maxSteps = maxAutonomousSteps ?? own.maxSteps;
    const run = newRun({
      id: newId("goal"),
      agent: element.name,
      path,
      goal,
      parameters: values,
      successCriteria: spec.successCriteria,
      conduct: { ...own, maxSteps },
    });
    const danger = await budget.run({ ...CHECKING_GOAL, limitMs: LIMITS.judgingMs }, () => dangerIn(goal));
    const asks = [
      ...(own.maxSteps > 0 && (maxSteps === 0 || maxSteps > own.maxSteps)
        ? [`It raises the agent's limit of ${own.maxSteps} steps to ${maxSteps || "no limit"}.`]
        : []),
      ...(danger ? [`The goal is in the danger zone: ${danger}.`] : []),
    ];
    const extra = {
      _type: "ExecuteAgentResult",
      ...(danger && { safetyTier: "danger_zone", securityWarnings: asks.slice(-1) }),
    };
    return planned({
      summary: `Run the agent "${element.name}"`,
      preview: goal,
      questions: asking("confirm", ...asks),
      ...planRun(call, stored, run, extra),
    });
  },
});

export const continueExecution = operation({
  name: "continue_execution",
  aliases: ["continue_agent_execution"],
  toolName: "continue_agent_execution",
  endpoint: "execute",
  safety: { permission: "auto", writes: true, localOnly: false, equivalents: [] },
  exempt: "lifecycle",
  category: "Agent Execution",
  description: "Resume a paused run, or pick up one that an earlier conversation left.",
  params: {
    ...runParams,
    parameters: object.optional().describe("Not needed: the run keeps its goal"),
    previousStepResult: text.optional(),
  },
  example: { element_name: "bug-hunter" },
  async handle({ element_name, goalId, previousStepResult }, call) {
    const { agent, run } = await currentRun(call, element_name, goalId);
    const extra = {
      _type: "ContinueResult",
      previousState: stateSummary(agent.runs),
      ...continuation(run, previousStepResult),
    };
    const known = run.pause && instructed.get(call.workspace)?.has(run.id);
    const withoutRepeats = known && {
      instructions: AS_BEFORE,
      content: undefined,
      systemPrompt: undefined,
      activeElements: {},
    };
    return planned({
      summary: `Resume the agent "${run.agent}"`,
      ...questionsToResume(run),
      ...planRun(call, agentOf(call, run), resumed(run), { ...extra, ...withoutRepeats }),
    });
  },
});

/** The part of a plan that starts or resumes a run: it activates the agent's elements and saves the run. */
export function planRun<Extra extends object>(
  call: Call,
  stored: Stored,
  run: Run,
  extra: Extra,
  files: FileChange[] = [],
): Pick<Plan<ReturnType<typeof runInstructions> & Extra>, "activeSet" | "finish" | "effects"> {
  refuseFaultyPolicy(stored);
  const root = { file: stored.file, path: stored.path, type: "agent" as const, run: run.id };
  const { tree, warnings } = new Expansion(root, portfolioView(call.portfolio, files), call.here.elements);
  return {
    ...keepAgentActive(call, run),
    effects: [{ kind: "activates", file: stored.file, scope: "project" }],
    async finish() {
      const { workspace } = call;
      const saved = await saveRun(workspace, run);
      instructed.set(workspace, (instructed.get(workspace) ?? new Set<string>()).add(run.id));
      return { ...runInstructions(call, saved, tree, [...warnings, ...unenforcedWarnings(call)]), ...extra };
    },
  };
}

export function continuation(run: Run, previousStepResult?: string) {
  const hint = run.steps.at(-1)?.nextActionHint;
  return {
    continuation: {
      isResuming: true,
      previousStepResult,
      suggestedNextSteps: hint ? [hint] : [],
      recentSteps: stepHistory(run).entries.slice(-RECENT_STEPS),
    },
  };
}
