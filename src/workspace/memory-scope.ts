import type { Belonging } from "../elements/memory/belonging.ts";
import type { Portfolio } from "../portfolio/portfolio.ts";
import type { Summary } from "../portfolio/summary.ts";
import { type ProjectIds, projectIdsOf } from "./project/ids.ts";
import type { Workspace } from "./workspace.ts";

export type ScopedMemory = Summary & { belongsTo: Belonging };

/** The memories that have a scope, parted by whether they belong in this workspace. Any other belongs everywhere. */
export function scopedMemories(
  { indexer }: Portfolio,
  workspace: Workspace,
): { here: ScopedMemory[]; elsewhere: ScopedMemory[] } {
  const sql = `SELECT summary FROM files WHERE type = 'memory' AND instr(summary, '"belongsTo":{')`;
  const all = indexer
    .use("names", (database) => database.all<{ summary: string }>(sql))
    .map(({ summary }): ScopedMemory => JSON.parse(summary))
    .sort((a, b) => (a.path < b.path ? -1 : 1));
  let project: ProjectIds | undefined;
  const holds = ({ belongsTo }: ScopedMemory): boolean => {
    if (belongsTo.scope === "everywhere") return true;
    project ??= projectIdsOf(workspace);
    const { ids, inherited } = project;
    return belongsTo.ids.some((id) => Object.hasOwn(ids, id) || inherited.includes(id));
  };
  return { here: all.filter(holds), elsewhere: all.filter((one) => !holds(one)) };
}
