import fc from "fast-check";
import { expect, test } from "vitest";
import { OPERATIONS } from "../../src/app/operations.ts";
import { ELEMENT_TYPES } from "../../src/elements/element.ts";
import { parsePolicy } from "../../src/elements/policy.ts";
import { decide } from "../../src/gatekeeper/decide.ts";
import { policies } from "../support/policies.ts";

const named = (name) => OPERATIONS.find((one) => one.name === name);
const activate = (gatekeeper, at, extra = {}) => {
  const policy = parsePolicy("agent", { gatekeeper, ...extra });
  return { name: `e${at}`, type: "agent", path: `agents/e${at}.md`, policy, granted: policy?.allow ?? [] };
};

test.each([
  [[], "delete_element", [], "default"],
  [[{ deny: ["delete_*"] }], "delete_element", [], "deny"],
  [[{ deny: ["delete_*"] }], "edit_element", [], "default"],
  [[{ allow: ["edit_element"] }], "edit_element", [], "allow"],
  [[{ allow: ["*"] }], "delete_element", [], "default"],
  [[{ allow: ["edit_element"] }, { confirm: ["edit_*"] }], "edit_element", [], "confirm"],
  [[{ confirm: ["edit_element"] }, { deny: ["EDIT_ELEMENT"] }], "edit_element", [], "deny"],
  [[{ deny: ["edit_element"] }], "upgrade_element", [], "deny"],
  [[{ confirm: ["edit_element"] }], "upgrade_element", [], "confirm"],
  [[{ allow: ["edit_element"] }], "upgrade_element", [], "default"],
  [[{ deny: ["confirm_operation"] }], "export_to_client", [], "deny"],
  [[{ deny: ["get_element"] }], "export_element", [], "deny"],
  [[{ deny: ["dollhouse_config"] }], "troupe_config", [], "deny"],
  [[{ deny: ["confirm_operation"] }, { allow: ["create_element"] }], "create_element", [], "deny"],
  [[{ deny: ["confirm_operation"] }], "list_elements", [], "default"],
  [[{ deny: ["*"] }], "introspect", [], "default"],
  [[{ deny: ["*"] }], "get_active_elements", [], "default"],
  [[{ deny: ["*"] }], "deactivate_element", [], "confirm"],
  [[{ scopeRestrictions: { allowedTypes: ["skill"] } }], "get_element", ["persona"], "deny"],
  [[{ scopeRestrictions: { allowedTypes: ["skill"] } }], "get_element", ["skill"], "default"],
  [[{ scopeRestrictions: { blockedTypes: ["memories"] } }], "list_elements", ["memory"], "deny"],
])("%j on %s %j: %s", (rules, operation, types, expected) => {
  expect(
    decide(
      named(operation),
      types,
      rules.map((rule, at) => activate(rule, at)),
    ).verdict,
  ).toBe(expected);
});

test("an agent's tools close Troupe's endpoints only when they name them", () => {
  const verdict = (tools) => decide(named("edit_element"), [], [activate(undefined, 0, { tools })]).verdict;
  expect(
    [{ allowed: ["mcp_aql_read"] }, { denied: ["mcp_aql_update"] }, { allowed: ["Read"] }, "Read, Bash"].map(verdict),
  ).toEqual(["deny", "deny", "default", "default"]);
});

const call = fc.tuple(fc.constantFrom(...OPERATIONS), fc.subarray([...ELEMENT_TYPES], { maxLength: 1 }));
const RANK = ["allow", "default", "confirm", "deny"];

test("the order of activation never matters", () => {
  const shuffled = fc
    .array(policies, { maxLength: 5 })
    .map((all) => all.map((rule, at) => activate(rule, at)))
    .chain((active) => fc.tuple(fc.constant(active), fc.shuffledSubarray(active, { minLength: active.length })));
  fc.assert(
    fc.property(shuffled, call, ([a, b], [operation, types]) => {
      expect(decide(operation, types, b)).toEqual(decide(operation, types, a));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("adding a deny never permits more", () => {
  fc.assert(
    fc.property(fc.array(policies, { maxLength: 4 }), policies, call, (all, { deny }, [operation, types]) => {
      const active = all.map((rule, at) => activate(rule, at));
      const rank = (activeSet) => RANK.indexOf(decide(operation, types, activeSet).verdict);
      expect(rank([...active, activate({ deny }, 9)])).toBeGreaterThanOrEqual(rank(active));
    }),
    { seed: 2, numRuns: 1000 },
  );
});
