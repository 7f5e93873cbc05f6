import { asking, operation, planned } from "../../pipeline/operation.ts";
import { ignoredCode as code, text } from "../../pipeline/parameters.ts";

export const releaseDeadlock = operation({
  name: "release_deadlock",
  endpoint: "create",
  safety: { permission: "auto", writes: true, localOnly: false, equivalents: [] },
  neverElevated: true,
  exempt: "always",
  category: "Security & Permissions",
  description:
    "Ask the person to deactivate everything that is active here. deactivate_element lifts just one element.",
  params: { challenge_id: text.optional(), code },
  example: {},
  handle(_params, { here }) {
    const active = here
      .distinct()
      .map(({ element }) => element)
      .filter(({ pinned }) => !pinned);
    const listed = active.map(({ name, type }) => ({ element_name: name, element_type: type }));
    const result = {
      released: true,
      activeBeforeReset: listed,
      deactivated: listed,
      failed: [],
      persistedStateCleared: true,
    };
    if (active.length === 0) return result;
    return planned({
      summary: `Turn off everything: ${active.map(({ name }) => name).join(", ")}`,
      questions: asking(
        "loosening",
        "Releasing a deadlock ends every activation that holds here, also those for everywhere.",
      ),
      activeSet: (current) => ({ ...current, roots: [] }),
      finish: () => result,
    });
  },
});
