import { codeOf, Failure, type FailureCode, messageOf, Unreadable } from "../base/failure.ts";
import type { Fields } from "../base/fields.ts";
import { redactText } from "../base/secrets.ts";

export interface Succeeded {
  success: true;
  data: Fields;
}

export interface Failed {
  success: false;
  error: string;
  code: FailureCode;
  hint: string;
  approval_id?: string;
  needs_person?: boolean;
  /** What the call had changed before it failed. Absent if nothing. */
  changed?: string[];
}

export interface BatchResult {
  success: true;
  results: { index: number; operation: string; result: Succeeded | Failed }[];
  summary: { total: number; succeeded: number; failed: number };
}

export type Envelope = Succeeded | Failed | BatchResult;

const NAMED_CHANGES = 10;

/** The one place where an error becomes a result. */
export function failed(error: unknown): Failed {
  if (error instanceof Failure)
    return { success: false, error: error.message, code: error.code, hint: error.hint, ...error.details };
  const message = redactText(messageOf(error));
  if (error instanceof Unreadable)
    return {
      success: false,
      error: `${message}.`,
      code: "INVALID_INPUT",
      hint: "Change what was given, and try again.",
    };
  if (/^E[A-Z]+$/.test(codeOf(error))) {
    return {
      success: false,
      error: `The system refused: ${message}.`,
      code: "UNAVAILABLE",
      hint: "Check that path's permissions and its disk, then try again.",
    };
  }
  return {
    success: false,
    error: `Troupe hit a fault of its own: ${message}.`,
    code: "INTERNAL",
    hint: "query_logs has the details. Please report it.",
  };
}

/** The failure of a call that had changed something already. The original message may wrongly say that nothing changed. */
export function failedAfter(cause: unknown, changes: string[]): Failure {
  const { success: _success, error, code, hint, changed: more = [], ...details } = failed(cause);
  const changed = [...new Set([...changes, ...more])];
  const named = `${changed.slice(0, NAMED_CHANGES).join(", ")}${changed.length > NAMED_CHANGES ? " and more" : ""}`;
  const advice = hint.replace(/(Nothing was (changed|written|saved)|The files are as they were)\. ?/g, "");
  return new Failure(
    code,
    `The call failed after it had changed ${named}. ${error}`,
    `That change stands, so look at it before you repeat the call. ${advice}`.trim(),
    { ...details, changed },
  );
}
