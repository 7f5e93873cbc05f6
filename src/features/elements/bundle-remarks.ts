import type { Validation } from "../../elements/validate.ts";
import { type BundleListing, EXCESS_HINT, excessOf } from "../../portfolio/bundle.ts";
import { describeHeld, isFault } from "../../portfolio/held-back.ts";

const NAMED_HELD = 20;
const FILES_OF_OVERFLOW = 100;

/** What is wrong in a skill's folder, and what stays behind on purpose. */
export function bundleIssues(bundle: BundleListing): Validation {
  const excess = excessOf(bundle);
  const issues: Validation = {
    errors: excess ? [{ message: `${excess}. ${EXCESS_HINT}` }] : [],
    warnings: [],
    suggestions: [],
  };
  for (const held of bundle.held) {
    const level =
      held.kind === "broken" || held.kind === "unreadable" ? "errors" : isFault(held) ? "warnings" : "suggestions";
    if (issues[level].length < NAMED_HELD) issues[level].push({ message: describeHeld(held) });
  }
  return issues;
}

/** A skill's files as a result shows them. */
export function bundleView(bundle: BundleListing): { files?: string[]; held_back?: string[] } {
  const { files, held, overflow } = bundle;
  const notes = [
    ...(overflow ? [`${overflow}, so only some are listed. ${EXCESS_HINT}`] : []),
    ...held.slice(0, NAMED_HELD).map(describeHeld),
    ...(held.length > NAMED_HELD ? [`${held.length - NAMED_HELD} more are held back`] : []),
  ];
  return {
    ...(files.length > 0 && {
      files: files.slice(0, overflow ? FILES_OF_OVERFLOW : undefined).map(({ name }) => name),
    }),
    ...(notes.length > 0 && { held_back: notes }),
  };
}
