import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { OPERATIONS } from "../../src/app/operations.ts";
import { TOOLS } from "../../src/clients/all.ts";
import { parsePolicy } from "../../src/elements/policy.ts";
import { decide } from "../../src/gatekeeper/decide.ts";
import { liftedRestrictions } from "../../src/gatekeeper/loosening.ts";
import { parseToolCall } from "../../src/gatekeeper/tools/tool-call.ts";
import { portfolioView } from "../../src/workspace/file-view.ts";
import { activeHere } from "../../src/workspace/scopes.ts";
import { decideAcross } from "../../src/workspace/tool-decision.ts";
import { inProcess } from "../support/in-process.ts";
import { policies } from "../support/policies.ts";
import { md, withPolicy, world, writeFiles } from "../support/world.ts";

const PERSONAS = ["a", "b", "c"];
const persona = fc.constantFrom(...PERSONAS);
const anyName = fc.constantFrom(...PERSONAS, "team", "runner");
const op = (operation, params) => fc.record({ operation: fc.constant(operation), params: fc.record(params) });
const scope = fc.constantFrom("project", "project", "everywhere", "conversation");
const constant = fc.constant;

const single = fc.oneof(
  {
    weight: 3,
    arbitrary: op("activate_element", { element_name: anyName, scope, context: fc.record({ on: fc.boolean() }) }),
  },
  { weight: 3, arbitrary: op("deactivate_element", { element_name: anyName, scope: fc.option(scope) }) },
  op("deactivate_element", { all: constant(true), scope: fc.option(scope) }),
  op("edit_element", { element_name: anyName, input: fc.record({ gatekeeper: fc.option(policies) }) }),
  op("edit_element", { element_name: persona, input: fc.record({ name: fc.constantFrom("a", "A", "renamed") }) }),
  op("edit_element", {
    element_name: constant("team"),
    input: fc.oneof(
      constant({ activationStrategy: "lazy" }),
      persona.map((name) => ({ elements: { [name]: { _remove: true } } })),
    ),
  }),
  {
    weight: 2,
    arbitrary: op("rename_element", { element_name: anyName, new_name: fc.constantFrom("A", "B", "b", "Team", "d") }),
  },
  op("delete_element", { element_name: anyName }),
  op("restore_element", { element_name: anyName }),
  op("create_element", {
    element_name: persona,
    element_type: constant("persona"),
    description: constant("x"),
    gatekeeper: policies,
    overwrite: constant(true),
  }),
  op("import_element", {
    data: persona.map((name) => ({ element: { type: "persona", name, description: "x" } })),
    overwrite: constant(true),
  }),
  op("troupe_config", { action: constant("set"), setting: constant("gatekeeper.mode"), value: constant("relaxed") }),
  op("release_deadlock", {}),
  op("execute_agent", { element_name: constant("runner"), parameters: constant({ objective: "x" }) }),
  op("abort_execution", { element_name: constant("runner") }),
);
const request = fc.oneof(
  { weight: 4, arbitrary: single },
  fc.record({ operations: fc.array(single, { minLength: 2, maxLength: 3 }) }),
);

const RANK = { allow: 0, default: 1, confirm: 2, deny: 3 };
const guarded = { home: "/none", portfolio: "/none", installation: "/none", files: [] };
const shell = ["git push", "ls", "make", "git $x", "rm -r build", "cat .env", "cat src/a.ts", "cat secret.txt"];
const PROBES = [
  ...[...shell, "sed -i s/a/b/ .env", "rm src/a.ts", "echo x > .env", "ls > out"].map((command) => [
    "Bash",
    { command },
  ]),
  ...["Read", "Edit", "Grep"].flatMap((tool) =>
    ["/p/.env", "/p/src/a.ts", "/etc/hosts"].map((file_path) => [tool, { file_path }]),
  ),
  ...["https://docs.example/a", "https://evil.example/a"].map((url) => ["WebFetch", { url }]),
  ["mcp__db__drop", {}],
  ["mcp__db__query", {}],
  ["mcp__files__write_file", { path: "/p/.env" }],
].map(([tool, input]) => parseToolCall({ tool, input, cwd: "/p" }, TOOLS));

/** A question whose yes lasts is looser than one that is asked each time. */
function toolStrictness(...sets) {
  const scopes = sets.map((active) => ({ set: { active }, root: "/p" }));
  return PROBES.map((call) => {
    const { verdict, askedBy, uncertain } = decideAcross(call, scopes, () => guarded);
    const lasts =
      verdict === "confirm" && !uncertain && askedBy?.every(({ defaultScope }) => defaultScope === "tool_session");
    return Math.max(RANK[verdict], 1) - (lasts ? 0.5 : 0);
  });
}

/** How strict the lasting policy is on a fixed set of calls, measured apart from the gatekeeper's own comparison. */
function strictness({ scopes }) {
  const sets = scopes.map(({ set }) => set.active.filter(({ runOnly }) => !runOnly));
  const active = sets.flat();
  return [
    ...OPERATIONS.flatMap((operation) =>
      [[], ["memory"], ["template"]].map((types) =>
        Math.max(RANK[decide(operation, types, active).verdict], operation.permission === "auto" ? 1 : 0),
      ),
    ),
    ...toolStrictness(...sets),
  ];
}

test("a change that is not called a loosening permits no call that was refused or asked about", () => {
  const element = policies.map((gatekeeper) => {
    const policy = parsePolicy("persona", { gatekeeper: { externalRestrictions: gatekeeper.externalRestrictions } });
    const path = JSON.stringify(policy) ?? "";
    return { name: "x", type: "persona", path, file: "/none", policy, granted: [], links: {} };
  });
  let unasked = 0;
  const change = fc.property(fc.array(element, { maxLength: 2 }), element, element, fc.nat(2), (kept, a, b, kind) => {
    const [before, after] = [kind === 0 ? kept : [...kept, a], kind === 1 ? kept : [...kept, b]];
    if (liftedRestrictions(before, after).length > 0) return;
    unasked++;
    const was = toolStrictness(before);
    expect(toolStrictness(after).flatMap((rank, at) => (rank < was[at] ? [PROBES[at].input] : []))).toEqual([]);
  });
  fc.assert(change, { seed: 7, numRuns: process.env.TROUPE_LONG_TESTS ? 50_000 : 1500 });
  expect(unasked).toBeGreaterThan(300);
});

test("a client that cannot reach the person never loosens the policy", async () => {
  let refusals = 0;
  const scenario = fc.asyncProperty(
    fc.tuple(policies, policies, policies),
    fc.array(fc.tuple(request, fc.constantFrom(0, 0, 1, 2), fc.constantFrom("rename", "unmark", ...Array(12))), {
      minLength: 15,
      maxLength: 30,
    }),
    async (initial, requests) => {
      const members = "elements:\n  - {name: a, type: persona}\n  - {name: b, type: persona, condition: context.on}";
      const user = world({
        ...Object.fromEntries(PERSONAS.map((name, at) => [`personas/${name}.md`, withPolicy(name, initial[at])])),
        "ensembles/team.md": md(`name: team\n${members}`),
        "agents/runner.md": md("name: runner\nactivates: {personas: [b, c]}"),
      });
      const { troupe, caller, call } = await inProcess(user);
      let shop = user.project;
      writeFiles(user.home, { "project/.git/HEAD": "", "project/vendor/.git/HEAD": "", "other/.git/HEAD": "" });
      const folders = [() => shop, () => join(shop, "vendor"), () => join(user.home, "other")];
      const places = folders.map((folder) => caller.workspace.at(folder));
      const view = portfolioView(troupe.services.portfolio);
      const measure = async () => {
        const ranks = [];
        for (const place of places) ranks.push(...strictness(await activeHere(place, place.folder(), view)));
        return ranks;
      };
      let before = await measure();
      for (const [input, at, move] of requests) {
        const there = { ...caller, workspace: places[at] };
        const result = await troupe.pipeline.dispatch(input, there);
        if (result.approval_id) {
          if (!(await call.either("confirm_operation", { approval_id: result.approval_id }, there)).success) refusals++;
          await troupe.pipeline.dispatch(input, there);
        }
        if (move === "rename") renameSync(shop, (shop += "-moved"));
        if (move === "unmark") rmSync(join(shop, ".git"), { recursive: true, force: true });
        const after = await measure();
        expect(
          after.filter((rank, index) => rank < before[index]),
          JSON.stringify([input, at, move]),
        ).toEqual([]);
        before = after;
      }
      expect(troupe.services.settings.refresh()["gatekeeper.mode"]).toBe("standard");
    },
  );
  await fc.assert(scenario, { seed: 3, numRuns: process.env.TROUPE_LONG_TESTS ? 500 : 16, endOnFailure: true });
  expect(refusals).toBeGreaterThan(15);
}, 600_000);
