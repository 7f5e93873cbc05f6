import { expect, test } from "vitest";
import { git } from "../support/git.ts";
import { accept, scratchFolder, world } from "../support/world.ts";

const tide = { element_name: "tide-expert" };
const charts = { element_name: "charts" };
const hunter = { element_name: "bug-hunter" };

/** Each job: its calls, how many prompts it may take, how many bytes its results may have, and what they must show. */
const jobs = (remote) => [
  ["find help for a problem", [["search_elements", { query: "the site is down, help", limit: 3 }]], 0, 2100, "outage"],
  ["list the personas", [["list_elements", { element_type: "personas" }]], 0, 3000, "debug-detective"],
  ["put on a persona", [["activate_element", { name: "debug-detective" }]], 0, 1800, "Pin down the symptom"],
  ["see what is on", [["get_active_elements"]], 0, 1900, "debug-detective"],
  ["turn everything off", [["deactivate_element", { all: true }]], 0, 400, "no longer active"],
  ["remember something", [["addEntry", { text: "We deploy on Tuesdays" }]], 1, 500, "project"],
  ["remember it everywhere", [["addEntry", { content: "I prefer tabs", scope: "global" }]], 0, 500, "everywhere"],
  ["correct it", [["update_entry", { query: "Tuesdays", content: "We deploy on Mondays" }]], 1, 300, "content"],
  ["ask the memory", [["recall", { question: "When are deployments?" }]], 0, 700, "Mondays"],
  ["forget something", [["forget_entries", { query: "tabs" }]], 1, 300, '"removed":1'],
  [
    "make a persona",
    [["create_element", { ...tide, type: "persona", description: "Explains tides", instructions: "Use feet." }]],
    1,
    300,
    "personas/tide-expert.md",
  ],
  ["change a word", [["edit_element", { ...tide, replace: { old: "feet", new: "metres" } }]], 1, 400, "revision"],
  ["change a key", [["edit_element", { ...tide, description: "Explains the sea" }]], 1, 400, "revision"],
  ["copy it", [["copy_element", { ...tide, new_name: "wind" }]], 1, 300, "personas/wind.md"],
  ["rename the copy", [["rename_element", { element_name: "wind", new_name: "gale" }]], 1, 300, "personas/gale.md"],
  ["delete it", [["delete_element", { element_name: "gale" }]], 1, 300, "backup_id"],
  ["bring it back", [["restore_element", { element_name: "gale" }]], 1, 400, "personas/gale.md"],
  ["read it", [["get_element", { element_name: "gale" }]], 0, 700, "Use metres."],
  [
    "make a skill with a file",
    [["create_element", { ...charts, type: "skill", description: "Charts", content: "See", files: { "a.md": "Key" } }]],
    0,
    300,
    "skills/charts/SKILL.md",
  ],
  ["read that file", [["read_skill_file", { ...charts, path: "a.md" }]], 0, 300, "Key"],
  [
    "make an ensemble and use it",
    [
      ["create_element", { name: "crew", type: "ensemble", description: "Crew", members: ["gale", "charts"] }],
      ["activate_element", { name: "crew" }],
    ],
    0,
    1500,
    "Use metres.",
  ],
  [
    "fill in a template",
    [["render", { name: "bug-report", values: { title: "Hangs", expected: "a", actual: "b", steps: ["Save"] } }]],
    0,
    700,
    "Hangs",
  ],
  [
    "run an agent",
    [
      ["execute_agent", { ...hunter, objective: "Saving hangs" }],
      ["record_execution_step", { ...hunter, step: "Reproduced it", outcome: "success" }],
      ["complete_execution", { ...hunter, outcome: "success", summary: "A lock" }],
    ],
    1,
    5200,
    "ended as completed",
  ],
  [
    "turn on a guard and try it",
    [
      ["activate_element", { name: "guard-git" }],
      ["explain_permission", { command: "git reset --hard" }],
    ],
    0,
    2600,
    '"verdict":"confirm"',
  ],
  ["back up to a new remote", [["sync_portfolio", { remote }]], 1, 6000, "personas/gale.md"],
];

test("25 everyday jobs work at the first try, within their calls, prompts and bytes", async () => {
  const remote = scratchFolder();
  await git(remote, "init", "-q", "--bare");
  const user = world();
  const ai = await user.connect({ answer: accept });
  expect(jobs(remote)).toHaveLength(25);
  for (const [job, calls, prompts, bytes, shows] of jobs(remote)) {
    let results = "";
    for (const call of calls) results += JSON.stringify(await ai.call(...call));
    // The scratch folder's name differs in length between machines.
    const size = Buffer.byteLength(results.replaceAll(user.home, "~").replaceAll(remote, "~"));
    expect.soft(ai.prompts.splice(0), job).toHaveLength(prompts);
    expect.soft(size, job).toBeLessThanOrEqual(bytes);
    expect.soft(results, job).toContain(shows);
  }
});
