import type { VNode } from "preact";
import { act } from "../../data/actions.ts";
import { useOperation } from "../../data/api.ts";
import type { FullElement } from "../../data/elements.ts";
import { Badge, Empty, Loaded, When } from "../../parts/basics.tsx";

export function Runs({ path: element_name }: FullElement): VNode {
  const execution = useOperation("get_execution_state", { element_name, includeDecisionHistory: true });
  return (
    <Loaded from={execution}>
      {({ state: { goals, decisions }, blocked }) => (
        <div class="stack">
          {blocked && (
            <div class="callout bad item">
              <span>
                <strong>Blocked in the danger zone:</strong> {blocked.reason}
              </span>
              <button
                type="button"
                onClick={() => act("verify_challenge", { challenge_id: blocked.challenge_id }, "Released.")}
              >
                Release
              </button>
            </div>
          )}
          {goals.length === 0 && (
            <Empty title="No runs in this workspace">
              Ask your AI to run this agent, and each step will show here.
            </Empty>
          )}
          {goals.toReversed().map(({ id: goalId, description, status, paused, createdAt, notes }) => (
            <article key={goalId} class="panel">
              <div class="item">
                <div>
                  <h2 class="title">{description}</h2>
                  <small>
                    <Badge kind={paused ? "paused" : status}>{paused ? "paused" : status.replace("_", " ")}</Badge>{" "}
                    started <When time={createdAt} />
                  </small>
                </div>
                {status === "in_progress" && (
                  <div class="actions">
                    {paused && !blocked && (
                      <button
                        type="button"
                        onClick={() =>
                          act("continue_execution", { element_name, goalId }, "Resumed. Tell the AI to go on.")
                        }
                      >
                        Resume
                      </button>
                    )}
                    <button type="button" onClick={() => act("abort_execution", { element_name, goalId }, "Aborted.")}>
                      Abort
                    </button>
                  </div>
                )}
              </div>
              <ol class="timeline">
                {decisions
                  .filter((step) => step.goalId === goalId)
                  .map(({ id, timestamp, decision, reasoning, outcome, verdict, reason }) => (
                    <li key={id} data-kind={outcome}>
                      <strong>{decision}</strong>{" "}
                      <small>
                        <When time={timestamp} /> · {outcome}
                      </small>
                      {reasoning && <p class="plain muted">{reasoning}</p>}
                      {verdict !== "continue" && (
                        <p>
                          <Badge kind="paused">{verdict}</Badge> {reason}
                        </p>
                      )}
                    </li>
                  ))}
                {notes && (
                  <li data-kind={status}>
                    <strong>{notes}</strong>
                  </li>
                )}
              </ol>
            </article>
          ))}
        </div>
      )}
    </Loaded>
  );
}
