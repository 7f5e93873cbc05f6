import { join } from "node:path";
import { realPath, statIfPresent } from "../storage/files.ts";
import { IMPORTS } from "./all.ts";
import type { Machine } from "./client.ts";

/** What the clients hold, in a project and for the user: places with elements, and their own instructions. */
export function heldByClients(project: string, machine: Machine): { sources: string[]; instructions: string[] } {
  const sources: string[] = [];
  const instructions: string[] = [];
  for (const { folders, userFolder, commands = [], rules = [], ruleFiles = [], ...client } of IMPORTS) {
    const homes = folders.map((folder, at) => (at === 0 && userFolder?.(machine)) || join(machine.home, folder));
    const roots = [...folders.map((folder) => join(project, folder)), ...homes];
    const inner = ["skills", "agents", ...commands, ...rules];
    sources.push(
      ...roots.flatMap((root) => inner.map((name) => join(root, name))),
      ...ruleFiles.map((path) => join(project, path)),
    );
    for (const name of client.instructions ?? [])
      instructions.push(...[project, ...roots].map((root) => join(root, name)));
  }
  return { sources: present(sources), instructions: present(instructions) };
}

/** One client's folder is often a link to another's. */
function present(paths: string[]): string[] {
  const found = paths.filter((path) => statIfPresent(path));
  const real = found.map(realPath);
  return found.filter((path, at) => real.indexOf(realPath(path)) === at);
}
