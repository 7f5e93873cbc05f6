import fc from "fast-check";

const some = (rules) => fc.subarray(rules, { maxLength: 2 });

const operationRules = some([
  "delete_*",
  "delete_element",
  "edit_element",
  "create_element",
  "addEntry",
  "get_element",
  "*_element",
  "confirm_operation",
  "execute_agent",
]);

const toolRules = some([
  ...["Bash", "Read", "Edit", "Edit:*", "WebFetch", "*secret*"],
  ...["Bash:git push*", "Bash:ls*", "Bash(cat *)"],
  ...["Read:.env", "Read:src/*", "Edit:*.env", "Write(src/**)"],
  ...["WebFetch:https://docs.example/*", "WebFetch(domain:evil.example)"],
  ...["mcp__db", "MCP__DB", "mcp__db__drop", "mcp__*"],
]);

export const policies = fc.record(
  {
    allow: operationRules,
    confirm: operationRules,
    deny: operationRules,
    scopeRestrictions: fc.record({ blockedTypes: fc.subarray(["memory", "template"]) }),
    externalRestrictions: fc.record(
      {
        allowPatterns: toolRules,
        confirmPatterns: toolRules,
        denyPatterns: toolRules,
        approvalPolicy: fc.record(
          { requireApproval: some(["moderate", "dangerous"]), defaultScope: fc.constantFrom("single", "tool_session") },
          { requiredKeys: [] },
        ),
      },
      { requiredKeys: [] },
    ),
  },
  { requiredKeys: [] },
);
