// Looks at paths that a tool call names. They may be anything, so a failure counts as nothing being there.
import { readdirSync, readFileSync } from "node:fs";
import { statIfPresent } from "./files.ts";

const MAX_TEXT_BYTES = 2_000_000;

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** Empty for anything but a regular file, since reading a pipe would hang the hook. */
export function textOf(file: string): string {
  try {
    const stats = statIfPresent(file);
    return stats?.isFile() && stats.size < MAX_TEXT_BYTES ? readFileSync(file, "utf8") : "";
  } catch {
    return "";
  }
}
