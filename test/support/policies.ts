import fc from "fast-check";

const operationRules = fc.subarray(
  [
    "delete_*",
    "edit_element",
    "create_element",
    "addEntry",
    "get_element",
    "*_element",
    "confirm_operation",
    "execute_agent",
  ],
  { maxLength: 2 },
);
const toolRules = fc.subarray(["Bash:git push*", "Bash:ls*", "Edit:*.env", "Bash"], { maxLength: 2 });

export const policies = fc.record(
  {
    allow: operationRules,
    confirm: operationRules,
    deny: operationRules,
    scopeRestrictions: fc.record({ blockedTypes: fc.subarray(["memory", "template"]) }),
    externalRestrictions: fc.record(
      { allowPatterns: toolRules, confirmPatterns: toolRules, denyPatterns: toolRules },
      { requiredKeys: [] },
    ),
  },
  { requiredKeys: [] },
);
