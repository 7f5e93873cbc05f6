import { asFields, asList, asRecords, asText, type Fields } from "../../base/fields.ts";
import { type HostName, runsHook } from "../../clients/hosts.ts";
import { jsonFile } from "./json-file.ts";

const grouped =
  (event: string) =>
  (command: string): Record<string, Fields> => ({ [event]: { matcher: ".*", hooks: [{ type: "command", command }] } });

/** For each host, the entry that each of its events gets. */
const ENTRIES: Record<HostName, (command: string) => Record<string, Fields>> = {
  "claude-code": grouped("PreToolUse"),
  codex: grouped("PreToolUse"),
  gemini: grouped("BeforeTool"),
  // No failClosed: with it, Cursor takes the silence that means "no objection" for a failure.
  cursor: (command) => ({
    beforeShellExecution: { command },
    beforeMCPExecution: { command },
    // Only the two events above can ask, so this one leaves their calls to them.
    preToolUse: { command, matcher: "^(?!Shell$|MCP:)" },
  }),
  vscode: (command) => ({ PreToolUse: { type: "command", command } }),
  windsurf: (command) =>
    Object.fromEntries(
      ["pre_run_command", "pre_write_code", "pre_read_code", "pre_mcp_tool_use"].map((event) => [
        event,
        { command, show_output: true },
      ]),
    ),
};

/** A host's settings with Troupe's hook running `command`, or with no such hook. Other hooks stay, even in the same group. */
export function withHook(text: string, host: HostName, command: string | undefined): string {
  let result = text;
  if (command && ["cursor", "vscode"].includes(host) && jsonFile.read(text).version === undefined)
    result = jsonFile.set(result, ["version"], 1);
  for (const [event, entry] of Object.entries(ENTRIES[host](command ?? ""))) {
    const path = ["hooks", event];
    const list = asRecords(asFields(jsonFile.read(result).hooks)[event]);
    const isOurs = (hook: unknown): boolean => runsHook(host, asText(asFields(hook).command));
    const places = list.flatMap((item, at) => {
      const inner = asList(item.hooks).flatMap((hook, within) =>
        isOurs(hook) ? [[...path, at, "hooks", within]] : [],
      );
      const alone = isOurs(item) || (inner.length > 0 && inner.length === asList(item.hooks).length);
      if (command) return isOurs(item) ? [[...path, at]] : inner;
      return alone ? [[...path, at]] : inner;
    });
    for (const place of places.reverse())
      result = command ? jsonFile.set(result, [...place, "command"], command) : jsonFile.remove(result, place);
    if (command && places.length === 0) result = jsonFile.set(result, [...path, -1], entry);
  }
  return result;
}
