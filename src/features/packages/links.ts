import { cpSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { codeOf } from "../../base/failure.ts";
import { isInside, statIfPresent } from "../../storage/files.ts";

/**
 * Turns files that hold a link's target into links. It comes after all else is unpacked, so that nothing is written
 * through one. Whoever reads `root` must pass it as the boundary. Returns the links that could not be made.
 */
export function restoreLinks(root: string, files: string[]): string[] {
  const targets = [...new Set(files)].map((file) => ({ file, target: readFileSync(file, "utf8") }));
  for (const { file } of targets) rmSync(file);
  const failed = targets.filter(({ file, target }) => {
    try {
      symlinkSync(target, file);
      return false;
    } catch (error) {
      if (!codeOf(error)) throw error;
      return true;
    }
  });
  // Windows lets few users make links, and a copy serves as well. Beside real links, one could lead the copy outside.
  const mayCopy = failed.length === targets.length;
  return failed.flatMap(({ file, target }) => {
    const original = resolve(dirname(file), target.replaceAll("\0", ""));
    if (!mayCopy || !isInside(root, original) || isInside(original, file) || !statIfPresent(original)) return file;
    cpSync(original, file, { recursive: true });
    return [];
  });
}
