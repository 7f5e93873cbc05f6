import { RELAXED } from "./world.ts";

/** What has to have happened before an operation's example makes sense. */
const BEFORE = {
  restore_element: (ai) => ai.ok("delete_element", { element_name: "debug-detective" }),
  confirm_operation: async (_ai, user) =>
    void (await (await user.connect()).call("delete_element", { element_name: "debug-detective" })),
};

export async function prepareExample(name, user) {
  if (BEFORE[name]) return BEFORE[name](await user.connect({ env: RELAXED }), user);
}
