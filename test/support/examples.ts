import { RELAXED } from "./world.ts";

/** What has to have happened before an operation's example makes sense. */
const BEFORE = {
  async approve_cli_permission(ai) {
    const { approvalRequest } = await ai.ok("permission_prompt", {
      tool_name: "Bash",
      input: { command: "rm -r build" },
    });
    return { fill: () => ({ request_id: approvalRequest.requestId }) };
  },
  restore_element: (ai) => ai.ok("delete_element", { element_name: "debug-detective" }),
  confirm_operation: async (_ai, user) =>
    void (await (await user.connect()).call("delete_element", { element_name: "debug-detective" })),
};

export async function prepareExample(name, user) {
  if (BEFORE[name]) return BEFORE[name](await user.connect({ env: RELAXED }), user);
}
