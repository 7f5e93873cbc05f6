import type { Policy } from "./policy.ts";

/** A policy as sentences for a person. */
export function policyInWords({ allow, confirm, deny, closedTypes, closedEndpoints, external }: Policy): string[] {
  const say = (lead: string, items: readonly string[]): string[] =>
    items.length ? [`${lead} ${items.join(", ")}.`] : [];
  return [
    ...(deny.includes("confirm_operation") ? ["Nothing that writes or executes can run."] : []),
    ...say(
      "The AI cannot use",
      deny.filter((rule) => rule !== "confirm_operation"),
    ),
    ...say("The AI cannot touch any", closedTypes),
    ...say("The AI cannot use the operations that", closedEndpoints),
    ...say("You are asked before", confirm),
    ...say("You are no longer asked before", allow),
    ...say("In the client's own tools, it cannot use", external.deny),
    ...say("In the client's own tools, you are asked before", [
      ...external.confirm,
      ...external.requireApproval.map((level) => `anything ${level}`),
    ]),
    ...say("Of the client's own tools, it can use only those that read, and", external.allow),
  ];
}
