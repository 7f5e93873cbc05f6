import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { Failure } from "../base/failure.ts";
import { inMebibytes, LIMITS } from "../base/limits.ts";

/** A file in a skill's folder, beside its SKILL.md. */
export interface BundledFile {
  name: string;
  bytes: Buffer;
  mode?: number | undefined;
}

export function readBundle(folder: string, names: string[]): BundledFile[] {
  let total = 0;
  return names.map((name) => {
    const { size, mode } = statSync(join(folder, name));
    total += size;
    if (size > LIMITS.bundledFileBytes || total > LIMITS.bundleBytes) {
      throw new Failure(
        "TOO_LARGE",
        `With ${name}, the skill is past ${inMebibytes(LIMITS.bundledFileBytes)} for one file or ${inMebibytes(LIMITS.bundleBytes)} in all.`,
        "Move large files out of the skill's folder.",
      );
    }
    return { name, bytes: readFileSync(join(folder, name)), mode: mode & 0o100 ? 0o777 : undefined };
  });
}
