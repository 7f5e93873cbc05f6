/**
 * Makes a helper throw on a failure, so that no check can pass by searching an error message.
 * `helper.fails(code, ...)` expects the failure with that code, and throws on anything else.
 * `helper.either(...)` takes any outcome: it is for random or racing calls.
 */
export function checked(send, failureOf = errorCode) {
  const expecting = async (code, ...args) => {
    const result = await send(...args);
    if (failureOf(result) === code) return result;
    const wanted = code === undefined ? "succeed" : `fail with ${code}`;
    throw new Error(`${JSON.stringify(args).slice(0, 300)} should ${wanted}: ${JSON.stringify(result)}`);
  };
  const fails = (code, ...args) => expecting(code ?? "a code that the test names", ...args);
  return Object.assign((...args) => expecting(undefined, ...args), { fails, either: send });
}

/** A batch reports success even when its steps fail, so its code is that of the first step that failed. */
function errorCode({ success, code = "no code", results = [] }) {
  return success ? results.find(({ result }) => !result.success)?.result.code : code;
}

/** A process that a signal ended has no status. */
export const exitStatus = ({ status }) => (status === 0 ? undefined : (status ?? "a signal"));
