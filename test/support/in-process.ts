import { onTestFinished } from "vitest";
import { openTroupe } from "../../src/app/troupe.ts";
import { checked } from "./checked.ts";
import { ROOT } from "./world.ts";

/** The real pipeline on a scratch user's files, without a process for each: for tests that make thousands of calls. */
export async function inProcess(user, door = "mcp") {
  const troupe = await openTroupe({
    env: { ...user.env, TROUPE_HOME: `${user.home}/.troupe` },
    cwd: user.project,
    installation: ROOT,
  });
  onTestFinished(() => troupe.close());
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
