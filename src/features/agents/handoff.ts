import { z } from "zod";
import { invalidInput } from "../../base/failure.ts";
import { asFields, asList, asNumber, asText, type Fields } from "../../base/fields.ts";
import { LIMITS } from "../../base/limits.ts";
import { caseless } from "../../base/names.ts";
import { conductOf, goalOf } from "../../elements/agent.ts";
import { decode } from "../../elements/format/encoding.ts";
import { activatedBy } from "../../elements/references.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, planned } from "../../pipeline/operation.ts";
import { elementName, object, text } from "../../pipeline/parameters.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import type { FileChange } from "../../portfolio/writer.ts";
import { validateWrite } from "../elements/index.ts";
import { stepFromDecision } from "./dollhouse-state.ts";
import { packHandoff, unpackHandoff } from "./handoff-block.ts";
import { newRun, type Run } from "./run.ts";
import { refuseIfRunsAreFull, runsIn } from "./run-store.ts";
import { agentOf, blockOn, currentRun, questionsToResume, refuseIfBlocked, resumed, runParams } from "./runs.ts";
import { continuation, planRun } from "./start.ts";
import { decisionView, stepHistory } from "./views.ts";

const RECENT_ENTRIES = 5;

export const prepareHandoff = operation({
  name: "prepare_handoff",
  endpoint: "execute",
  safety: { permission: "once", writes: true, localOnly: false, equivalents: [] },
  exempt: "lifecycle",
  category: "Agent Execution",
  description: "Pack a run, with its agent, into a block of text from which it can be resumed on any machine.",
  params: runParams,
  example: { element_name: "bug-hunter" },
  async handle({ element_name, goalId }, call) {
    const { agent, run } = await currentRun(call, element_name, goalId);
    const { element, bytes } = agentOf(call, run);
    const { entries, summary } = stepHistory(run);
    const state = {
      version: "1.0.0",
      agentName: agent.name,
      goalId: run.id,
      preparedAt: new Date().toISOString(),
      goalProgress: {
        description: run.goal,
        status: run.status,
        stepsCompleted: run.steps.length,
        successCriteria: run.successCriteria,
      },
      gatheredDataSummary: { totalEntries: entries.length, recentEntries: entries.slice(-RECENT_ENTRIES), summary },
      decisionHistory: run.steps.map((step) => decisionView(run.id, step)),
      activeElements: activatedBy(element),
      continuationInstructions: run.steps.at(-1)?.nextActionHint ?? "Go on from the last step.",
      run: { parameters: run.parameters, pause: run.pause, stretch: run.stretch, freshFrom: run.freshFrom },
      agentFile: decode(bytes).text,
    };
    const title = `Handoff of the agent ${JSON.stringify(agent.name)} after ${run.steps.length} steps.`;
    const { handoffState, handoffBlock } = packHandoff(state, title);
    const { agentFile: _agentFile, decisionHistory: _decisionHistory, ...shown } = handoffState;
    return {
      _type: "HandoffResult",
      handoffState: { ...shown, decisionHistory: state.decisionHistory.slice(-RECENT_ENTRIES) },
      handoffBlock,
    };
  },
});

export const resumeFromHandoff = operation({
  name: "resume_from_handoff",
  endpoint: "execute",
  safety: { permission: "each", writes: true, localOnly: false, equivalents: ["execute_agent"] },
  neverElevated: true,
  exempt: "lifecycle",
  category: "Agent Execution",
  description: "Resume a run from the block that prepare_handoff made. If the portfolio lacks the agent, it is added.",
  params: {
    element_name: elementName.optional(),
    handoffBlock: text.max(LIMITS.memoryBytes),
    parameters: object.optional().describe("Not needed: the handoff has them"),
  },
  example: { element_name: "bug-hunter", handoffBlock: "(the block from prepare_handoff)" },
  async handle({ element_name, handoffBlock }, call) {
    const state = unpackHandoff(handoffBlock);
    const agentName = asText(state.agentName);
    const { stored, files } = agentFor(call, element_name ?? agentName, state);
    const { name } = stored.element;
    if (caseless(name) !== caseless(agentName))
      throw invalidInput(`The handoff is for the agent "${agentName}", not "${name}".`, "Leave out element_name.");
    refuseIfBlocked(await blockOn(call, name, stored.path));
    await refuseIfRunsAreFull(call.workspace);
    const carried = runFrom(state, stored);
    const local = (await runsIn(call.workspace, stored.path)).find(({ id }) => id === carried.id);
    // The block came through the AI, so whatever is known here about the run takes precedence.
    const run: Run = local
      ? {
          ...local,
          status: "in_progress",
          steps: carried.steps.length > local.steps.length ? carried.steps : local.steps,
          pause: local.pause ?? carried.pause,
        }
      : carried;
    const restoredFrom = {
      agentName,
      goalId: run.id,
      version: state.version,
      stepsCompleted: run.steps.length,
      preparedAt: state.preparedAt,
    };
    return planned({
      summary: `${files.length ? "Add and resume" : "Resume"} the agent "${name}" from a handoff`,
      ...questionsToResume(run),
      preview: files.length ? "" : run.goal,
      files,
      ...planRun(call, stored, resumed(run), { _type: "ResumeResult", ...continuation(run), restoredFrom }, files),
    });
  },
});

function agentFor(call: Call, element_name: string, { agentFile }: Fields): { stored: Stored; files: FileChange[] } {
  const { portfolio } = call;
  if (!agentFile || portfolio.catalog.matchSurely(element_name, "agent").length)
    return { stored: call.find({ element_name, element_type: "agent" }), files: [] };
  const path = portfolio.newPath("agent", element_name);
  const bytes = Buffer.from(asText(agentFile));
  const { element } = validateWrite(call, "agent", path, bytes);
  return { stored: { path, file: portfolio.folders.file(path), bytes, element }, files: [{ path, after: bytes }] };
}

/** Limits come from the agent's file here, never from the block. */
function runFrom({ goalId, goalProgress, decisionHistory, run }: Fields, { element, path }: Stored): Run {
  const { parameters, pause, stretch, freshFrom } = asFields(run);
  const steps = asList(decisionHistory)
    .slice(-LIMITS.runSteps)
    .map(asFields)
    .map((decision) => ({
      ...stepFromDecision(decision),
      nextActionHint: asText(decision.nextActionHint) || undefined,
    }));
  const goal = asText(asFields(goalProgress).description);
  if (!asText(goalId) || !goal) throw invalidInput("The handoff is damaged: it has no goal.", "Prepare a new one.");
  return {
    ...newRun({
      id: asText(goalId),
      agent: element.name,
      path,
      goal,
      parameters: asFields(parameters),
      successCriteria: goalOf(element).successCriteria,
      conduct: conductOf(element),
    }),
    steps,
    stretch: Math.max(asNumber(stretch) ?? steps.length, 0),
    freshFrom: Math.max(asNumber(freshFrom) ?? 0, 0),
    pause: z.object({ reason: text, needs: z.enum(["default", "confirmation", "person"]) }).safeParse(pause).data,
  };
}
