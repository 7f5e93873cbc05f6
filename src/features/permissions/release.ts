import { Failure } from "../../base/failure.ts";
import { operation, planned } from "../../pipeline/operation.ts";
import { text } from "../../pipeline/parameters.ts";
import { blocksIn, changeBlocks } from "../agents/blocks.ts";

const code = text.optional().describe("Ignored: there are no codes. The person is asked instead");

export const releaseDeadlock = operation({
  name: "release_deadlock",
  endpoint: "create",
  permission: "auto",
  neverElevated: true,
  exempt: "always",
  category: "Security & Permissions",
  description: "Ask the person to deactivate everything in this workspace. deactivate_element lifts just one element.",
  params: { challenge_id: text.optional(), code },
  example: {},
  handle(_params, { activeSet }) {
    const active = activeSet.active.filter(({ pinned }) => !pinned);
    const listed = active.map(({ name, type }) => ({ element_name: name, element_type: type }));
    const result = {
      released: true,
      activeBeforeReset: listed,
      deactivated: listed,
      failed: [],
      persistedStateCleared: true,
    };
    if (active.length === 0) return result;
    return planned({
      summary: `Deactivate everything: ${active.map(({ name }) => name).join(", ")}`,
      loosens: ["Releasing a deadlock ends every activation in the workspace."],
      activeSet: (current) => ({ ...current, roots: [] }),
      finish: () => result,
    });
  },
});

export const verifyChallenge = operation({
  name: "verify_challenge",
  endpoint: "create",
  permission: "auto",
  neverElevated: true,
  exempt: "always",
  category: "Security & Permissions",
  description: "Ask the person to release an agent that is blocked in the danger zone.",
  params: {
    challenge_id: text.optional().describe("From the step that was blocked; by default the newest block"),
    code,
  },
  example: {},
  async handle({ challenge_id: id }, { workspace }) {
    const block = (await blocksIn(workspace)).findLast((one) => !id || one.id === id);
    if (!block)
      throw new Failure(
        "NOT_FOUND",
        `No agent is blocked${id ? ` under "${id}"` : ""}.`,
        "get_execution_state shows an agent's block. To lift a restriction, use deactivate_element.",
      );
    return planned({
      summary: `Release the agent "${block.agent}"`,
      loosens: [`It was blocked in the danger zone: ${block.reason}`],
      finish: async () => {
        await changeBlocks(workspace, (blocks) => blocks.filter((other) => other.id !== block.id));
        return {
          verified: true,
          unblockedAgent: block.agent,
          message: "Released. Resume the run with continue_execution.",
        };
      },
    });
  },
});
