// Where an example, a default or a message elsewhere has to name one client.
export const EXAMPLE = { setup: "cursor", export: "codex", addHttp: "claude mcp add --transport http troupe" };
export const DEFAULT_PLATFORM = "claude_code";
