import { checked } from "./checked.ts";
import { openInProcess } from "./world.ts";

/** The real pipeline on a scratch user's files, without a process for each: for tests that make thousands of calls. */
export async function inProcess(user, door = "mcp") {
  const troupe = await openInProcess(user.env, user.project);
  const caller = {
    door,
    workspace: troupe.workspace,
    cwd: user.project,
    canUseHost: true,
    canAsk: false,
    hasAgreed: () => false,
    noteAgreed: () => {},
  };
  const call = checked((operation, params = {}, as = {}) =>
    troupe.pipeline.dispatch({ operation, params }, { ...caller, ...as }),
  );
  return {
    troupe,
    caller,
    call,
    asPerson: checked((operation, params) => call.either(operation, params, { door: "console" })),
  };
}
