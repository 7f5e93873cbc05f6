import { notFound } from "../../base/failure.ts";
import { operation } from "../../pipeline/operation.ts";
import { elementName, flag, text } from "../../pipeline/parameters.ts";
import { runsOf } from "./runs.ts";
import { decisionView, goalView, metricsOf, stateSummary, stepHistory } from "./views.ts";

const RECENT_DECISIONS = 10;

export const getExecutionState = operation({
  name: "get_execution_state",
  aliases: ["get_agent_state"],
  toolName: "get_agent_state",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  exempt: "lifecycle",
  category: "Agent Execution",
  description: "An agent's runs in this workspace, its latest steps, and any pause or block.",
  params: {
    element_name: elementName,
    includeDecisionHistory: flag.optional().describe("Every step, not only the last 10"),
    includeContext: flag.optional().describe("The newest run's parameters"),
  },
  example: { element_name: "bug-hunter" },
  async handle({ element_name, includeDecisionHistory, includeContext }, call) {
    const { name, runs, block } = await runsOf(call, element_name);
    const decisions = runs.flatMap(({ id, steps }) => steps.map((step) => decisionView(id, step)));
    const state = {
      goals: runs.map(goalView),
      decisions: includeDecisionHistory ? decisions : decisions.slice(-RECENT_DECISIONS),
      ...(includeContext && { context: runs.at(-1)?.parameters ?? {} }),
      ...stateSummary(runs),
    };
    const blocked = block && { challenge_id: block.id, reason: block.reason, since: block.since };
    return { _type: "ExecutionState", success: true, agentName: name, state, metrics: metricsOf(runs), blocked };
  },
});

export const getGatheredData = operation({
  name: "get_gathered_data",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  exempt: "lifecycle",
  category: "Agent Execution",
  description: "Every step and finding of one run.",
  params: { element_name: elementName, goalId: text.optional().describe("By default, the newest run") },
  example: { element_name: "bug-hunter" },
  async handle({ element_name, goalId }, call) {
    const { name, runs } = await runsOf(call, element_name);
    const run = runs.findLast(({ id }) => !goalId || id === goalId);
    if (!run)
      throw notFound(
        `The agent "${name}" has no run${goalId ? ` "${goalId}"` : "s"}.`,
        "get_execution_state lists its runs.",
      );
    return { _type: "GatheredData", goalId: run.id, agentName: name, ...stepHistory(run), goal: goalView(run) };
  },
});
