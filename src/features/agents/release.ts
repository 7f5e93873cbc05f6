import { Failure } from "../../base/failure.ts";
import { asking, operation, planned } from "../../pipeline/operation.ts";
import { ignoredCode as code, text } from "../../pipeline/parameters.ts";
import { blocksIn, changeBlocks } from "./blocks.ts";

export const verifyChallenge = operation({
  name: "verify_challenge",
  endpoint: "create",
  safety: { permission: "auto", writes: true, localOnly: false, equivalents: [] },
  neverElevated: true,
  exempt: "always",
  category: "Security & Permissions",
  description: "Ask the person to release an agent that is blocked in the danger zone.",
  params: {
    challenge_id: text.optional().describe("From the step that was blocked; by default the newest block"),
    code,
  },
  example: {},
  async handle({ challenge_id: id }, call) {
    const block = (await blocksIn(call)).findLast((one) => !id || one.id === id);
    if (!block)
      throw new Failure(
        "NOT_FOUND",
        `No agent is blocked${id ? ` under "${id}"` : ""}.`,
        "get_execution_state shows an agent's block. To lift a restriction, use deactivate_element.",
      );
    return planned({
      summary: `Release the agent "${block.agent}"`,
      questions: asking("loosening", `It was blocked in the danger zone: ${block.reason}`),
      finish: async () => {
        for (const workspace of call.here.workspaces)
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
