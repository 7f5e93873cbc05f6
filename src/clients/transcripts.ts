// Finds tool calls in the JSON that clients record. They differ in little more than the names of their keys.
import { asFields, asText, type Fields, isFields, valueAt } from "../base/fields.ts";
import { inputOf } from "./client.ts";
import { scriptCalls } from "./script-calls.ts";

export interface RecordedCall {
  tool: string;
  input: Fields;
  cwd?: string | undefined;
  server?: string | undefined;
}

const NAME_KEYS = ["tool_name", "toolName", "tool", "name"];
const INPUT_KEYS = ["tool_input", "toolArgs", "input", "arguments", "args", "state.input"];
const ID_KEYS = ["call_id", "callID", "toolCallId", "toolUseId", "tool_use_id", "tool_id", "id"];
const CALL_TYPE = /^(tool_use|function_call|custom_tool_call|tool\.execution_start)$/;
/** What a tool answered, the list of tools, and second reports of a call. */
const PASSED_KEY = /^(result|output|response|toolUseResult|tools|invocation)$/;
const PASSED_TYPE = /^(hook\.|tool_result$|event_msg$)/;
const MAX_DEPTH = 12;

/** Reads a transcript's records in order, since one may name the folder for those after it. */
export class TranscriptReader {
  private cwd: string | undefined;
  private readonly seen = new Set<string>();

  /** The calls that no earlier record had. A call that cannot be read is there as undefined. */
  callsIn(value: unknown, depth = 0): (RecordedCall | undefined)[] {
    if (depth > MAX_DEPTH) return [];
    if (Array.isArray(value)) return value.flatMap((item) => this.callsIn(item, depth + 1));
    if (!isFields(value) || PASSED_TYPE.test(asText(value.type))) return [];
    const folder = textAt(value, ["cwd", "directory"]);
    if (folder && !folder.startsWith("file:")) this.cwd = folder;
    const [tool, given] = callAt(value, depth === 0) ?? [];
    if (tool === "exec" && value.type === "custom_tool_call")
      return scriptCalls(asText(given)).flatMap(([name, input]) =>
        input === undefined ? [undefined] : this.once(value, name, input),
      );
    if (tool !== undefined) return this.once(value, tool, given);
    const inner = Object.entries(value).flatMap(([key, item]) =>
      PASSED_KEY.test(key) ? [] : this.callsIn(item, depth + 1),
    );
    const wraps = ["data.arguments", "part.state"].some((key) => valueAt(value, key) !== undefined);
    return CALL_TYPE.test(asText(value.type)) && !wraps && inner.length === 0 ? [undefined] : inner;
  }

  private once(record: Fields, name: string, given: unknown): (RecordedCall | undefined)[] {
    let input: Fields;
    try {
      input = inputOf(given);
    } catch {
      return [undefined];
    }
    const namespace = asText(record.namespace);
    const tool = namespace.startsWith("mcp__") ? `${namespace.replace(/__$/, "")}__${name}` : name;
    const id = textAt(record, ID_KEYS);
    const key = id && JSON.stringify([id, tool, input]);
    if (key && this.seen.has(key)) return [];
    if (key) this.seen.add(key);
    return [{ tool, input, cwd: this.cwd, server: textAt(record, ["server"]) }];
  }
}

function callAt(record: Fields, whole: boolean): [tool: string, input: unknown] | undefined {
  const { type, action, command } = record;
  if (type === "local_shell_call") return ["local_shell", asFields(action)];
  const tool = textAt(record, NAME_KEYS);
  // Beside `name`, `parameters` describes a tool and is no call.
  const input = [...INPUT_KEYS, ...(record.tool_name ? ["parameters"] : [])]
    .map((key) => valueAt(record, key))
    .find((value) => isFields(value) || typeof value === "string");
  if (tool && input !== undefined) return [tool, input];
  return typeof command === "string" && (type === "command_execution" || (whole && !type))
    ? ["Bash", { command }]
    : undefined;
}

function textAt(record: Fields, keys: string[]): string | undefined {
  return keys.map((key) => record[key]).find((value): value is string => typeof value === "string" && value !== "");
}
