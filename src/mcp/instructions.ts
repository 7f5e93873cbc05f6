import { messageOf } from "../base/failure.ts";
import { stemOf } from "../elements/read.ts";
import { activeHere } from "../workspace/scopes.ts";
import type { ConnectionCaller } from "./dispatcher.ts";
import type { ToolMode } from "./tools.ts";

/** Some clients cut a server's instructions at 2 KB. */
const NAMES_BYTES = 1000;

const READ_TOOL: Record<ToolMode, string> = { crude: " (on mcp_aql_read)", single: " (on mcp_aql)", discrete: "" };

/** What is active, first, since some clients keep only 250 characters; then how to begin. It reads the saved state only, so the handshake waits for no index. */
export async function instructionsFor(
  { workspace, cwd, endpoints }: ConnectionCaller,
  mode: ToolMode,
): Promise<string> {
  const opening =
    `Troupe holds the user's personas, skills, templates, agents, memories and ensembles. Find one with search_elements${READ_TOOL[mode]}, ` +
    "then activate_element and follow what it returns. introspect explains any operation. When a call fails, follow its hint; never work around a denial.";
  if (endpoints?.includes("read") === false) return opening;
  try {
    const here = await activeHere(workspace, cwd);
    // In a workspace that has made no call yet, the operator's elements are known by their paths alone.
    const unread = here.scopes.some(({ set }) => set.pinned) ? [] : workspace.pinned;
    const active = [
      ...unread.map(({ type, path }) => ({ type, name: stemOf(path) })),
      ...here.distinct().map(({ element }) => element),
    ];
    if (active.length === 0)
      return `Nothing is active. Unless Troupe's notes are in your context already, call get_active_elements${READ_TOOL[mode]} once, for what the user wants remembered. ${opening}`;
    const lead = `Call get_active_elements${READ_TOOL[mode]} first, and follow it. Active now: `;
    let room = NAMES_BYTES;
    const names = active
      .map(({ type, name }) => `${type} ${JSON.stringify(name)}`)
      .filter((name) => (room -= Buffer.byteLength(name) + 2) > 0);
    const more = names.length < active.length ? ` and ${active.length - names.length} more` : "";
    return `${lead}${names.join(", ")}${more}. ${opening}`;
  } catch (error) {
    return `${messageOf(error)} ${opening}`;
  }
}
