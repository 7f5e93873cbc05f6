import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** A program that a suite needs. Without it the suite is skipped, loudly; under CI that is a failure. */
export function requireProgram(names, variable) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  const found =
    process.env[variable] ?? names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (found) return found;
  const message = `${names[0]} was not found. Install it, or set ${variable} to its path.`;
  if (process.env.CI === "true") throw new Error(message);
  process.stderr.write(`\n*** SKIPPED: a suite did not run, because ${message}\n\n`);
}
