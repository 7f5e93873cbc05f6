export type FailureCode =
  | "INVALID_INPUT"
  | "INVALID_ELEMENT"
  | "NOT_FOUND"
  | "AMBIGUOUS"
  | "ALREADY_EXISTS"
  | "CONFLICT"
  | "TOO_LARGE"
  | "WRONG_ENDPOINT"
  | "DENIED"
  | "CONFIRMATION_REQUIRED"
  | "DECLINED"
  | "UNAVAILABLE"
  | "INTERNAL";

/** A failure that the caller can act on: what went wrong, and what to do next. */
export class Failure extends Error {
  constructor(
    readonly code: FailureCode,
    message: string,
    readonly hint: string,
    readonly details: Record<string, unknown> = {},
  ) {
    super(message);
  }
}

/** A message about a file, with its line number if known. */
export interface Finding {
  line?: number;
  message: string;
}

/** Thrown for a file that cannot be understood. */
export class Unreadable extends Error {
  constructor(
    message: string,
    readonly line: number = 1,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function codeOf(error: unknown): string {
  return error instanceof Error && "code" in error ? String(error.code) : "";
}

export function located(path: string, { line, message }: Finding): string {
  return `${path}${line ? `:${line}` : ""}: ${message}`;
}

export function lineCount(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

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
