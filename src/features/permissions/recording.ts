// Reads a list of commands, a shell's history or a client's transcript as tool calls.
import { type RecordedCall, TranscriptReader } from "../../clients/transcripts.ts";

export interface Recording {
  /** `line` is where the call starts in the file. A file that is one JSON document gives none. */
  calls: (RecordedCall & { line?: number })[];
  /** The numbers of the lines that are, or hold a call that is, broken. */
  unreadable: number[];
  /** Records with no new call in them, such as messages and results. */
  otherRecords: number;
}

const JSON_RECORD = /^\s*\{\s*"/;
const ZSH_ENTRY = /^: \d+:\d+;/;
const FISH_ENTRY = /^- cmd: /;
/** What `history` prints before a command: its number, and perhaps a date and time. */
const NUMBERED = /^\s*\d+\*?\s+(\d[\d/.-]{7,9}[ T]\d\d:\d\d(:\d\d)?\s+)?/;
const CONTROL = /[^\P{Cc}\t\n]/u;

/** `name` is the file's, which alone tells PowerShell's history from a POSIX shell's. */
export function readRecording(text: string, name = ""): Recording {
  const recording: Recording = { calls: [], unreadable: [], otherRecords: 0 };
  const reader = new TranscriptReader();
  const tool = /_history\.txt$|\.ps1$/i.test(name) ? "PowerShell" : "Bash";
  const take = (record: unknown, line?: number): void => {
    const found = typeof record === "string" ? [{ tool, input: { command: record } }] : reader.callsIn(record);
    if (found.length === 0) recording.otherRecords++;
    if (found.includes(undefined)) recording.unreadable.push(line ?? 1);
    for (const call of found) if (call) recording.calls.push({ ...call, line });
  };
  const whole = /^\s*(\[|\{\s*\n)/.test(text) ? parsed(text) : undefined;
  if (whole !== undefined) {
    for (const record of [whole].flat()) take(record);
    return recording;
  }
  const lines = text.split(/\r?\n/);
  const filled = lines.filter((line) => line.trim());
  const mostly = (form: RegExp): boolean => filled.filter((line) => form.test(line)).length * 2 > filled.length;
  const isJson = mostly(JSON_RECORD) || /\.(jsonl?|ndjson)$/i.test(name);
  const isFish = FISH_ENTRY.test(filled[0] ?? "");
  const prefix = mostly(NUMBERED) ? NUMBERED : ZSH_ENTRY;
  const continued = tool === "PowerShell" ? "`" : "\\";
  for (let at = 0; at < lines.length; at++) {
    const line = at + 1;
    let entry = lines[at] ?? "";
    if (!entry.trim() || (!isJson && /^\s*#/.test(entry)) || (isFish && /^\s/.test(entry))) continue;
    let record: unknown;
    if (isJson || JSON_RECORD.test(entry)) record = parsed(entry);
    else if (isFish) record = FISH_ENTRY.test(entry) ? fishCommand(entry) : undefined;
    else {
      // zsh and PowerShell mark each line break of an entry this way, and the mark is no part of the command.
      const marked = ZSH_ENTRY.test(entry) || tool === "PowerShell" || /zsh|zhist/.test(name);
      const parts = [entry];
      while (lines[at]?.endsWith(continued) && at + 1 < lines.length) parts.push(lines[++at] ?? "");
      entry = parts.map((part, index) => (marked && index < parts.length - 1 ? part.slice(0, -1) : part)).join("\n");
      record = CONTROL.test(entry) ? undefined : entry.replace(prefix, "");
    }
    if (record === undefined) recording.unreadable.push(line);
    else take(record, line);
  }
  return recording;
}

function fishCommand(entry: string): string {
  return entry
    .replace(FISH_ENTRY, "")
    .replace(/\\([\\n])/g, (_all, letter: string) => (letter === "n" ? "\n" : letter));
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
