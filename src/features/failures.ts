import { Failure, type FailureCode } from "../base/failure.ts";

/** Makes failures of one code, from what went wrong and what to do next. */
function failureOf(code: FailureCode): (message: string, hint: string) => Failure {
  return (message, hint) => new Failure(code, message, hint);
}

export const invalidInput = failureOf("INVALID_INPUT");
export const invalidElement = failureOf("INVALID_ELEMENT");
export const notFound = failureOf("NOT_FOUND");
export const tooLarge = failureOf("TOO_LARGE");
export const unavailable = failureOf("UNAVAILABLE");
export const conflicting = failureOf("CONFLICT");
export const denied = failureOf("DENIED");
