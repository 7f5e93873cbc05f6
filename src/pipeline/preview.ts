import { createTwoFilesPatch, FILE_HEADERS_ONLY } from "diff";
import { decode } from "../elements/format/encoding.ts";
import type { FileChange } from "../portfolio/writer.ts";

const PROMPT_LINES = 60;
const PROMPT_LINE_LENGTH = 300;
const DIFFED_FILES = 20;
const DIFF_MS = 300;

/** What the changes do, cut to fit a prompt. */
export function previewChanges(files: FileChange[]): string {
  const described = files.map((change, at) =>
    change.after && at < DIFFED_FILES ? unifiedDiff(change) : `${change.after ? "Writes" : "Removes"} ${change.path}`,
  );
  return clip(described.join("\n"));
}

export function unifiedDiff({ path, before, after }: FileChange): string {
  try {
    const [old = "", now = ""] = [before, after].map((bytes) => bytes && decode(bytes).text);
    const options = { context: 2, timeout: DIFF_MS, headerOptions: FILE_HEADERS_ONLY };
    const patch = createTwoFilesPatch(
      before ? path : "(new)",
      after ? path : "(removed)",
      old,
      now,
      undefined,
      undefined,
      options,
    );
    return patch?.trimEnd() ?? `Rewrites most of ${path}`;
  } catch {
    return `Writes ${path} (${after?.length ?? 0} bytes, not text)`;
  }
}

export function clip(text: string): string {
  const lines = text.split("\n");
  const shown = lines
    .slice(0, PROMPT_LINES)
    .map((line) =>
      line.length > PROMPT_LINE_LENGTH ? `${line.slice(0, PROMPT_LINE_LENGTH)}… (${line.length} characters)` : line,
    );
  return [...shown, ...(lines.length > PROMPT_LINES ? [`… and ${lines.length - PROMPT_LINES} more lines`] : [])].join(
    "\n",
  );
}
