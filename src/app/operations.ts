import * as topics from "../features/all.ts";
import type { Operation } from "../pipeline/operation.ts";

/** Every operation that a feature's file exports. */
export const OPERATIONS: Operation[] = Object.values(topics)
  .flatMap((topic): unknown[] => Object.values(topic))
  .filter((value): value is Operation => typeof value === "object" && value !== null && "handle" in value);
