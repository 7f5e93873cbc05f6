import { expect, test } from "vitest";
import { OPERATIONS } from "../../../src/app/operations.ts";
import { RELAXED, world } from "../../support/world.ts";

const FOR_CLIENTS = OPERATIONS.filter(({ forPeople }) => !forPeople);

test("the examples of each format and of categories work", async () => {
  const ai = await world(undefined, RELAXED).connectInProcess();
  const { formatSpec } = await ai.ok("introspect", { query: "format" });
  expect(formatSpec).toHaveLength(6);
  for (const example of formatSpec.flatMap((spec) => [spec.minimalExample, spec.fullExample])) {
    const { params } = JSON.parse(example);
    await ai.ok("create_element", params);
    expect(await ai.ok("validate_element", { element_name: params.element_name, strict: true })).toMatchObject({
      valid: true,
    });
  }
  for (const example of Object.values((await ai.ok("introspect", { query: "categories" })).categories.discovery)) {
    expect((await ai.tool("mcp_aql_read", JSON.parse(example))).success).toBe(true);
  }
});

test("types, capabilities and unknown names are answered", async () => {
  const ai = await world({}).connectInProcess();
  expect((await ai.ok("introspect", { query: "types", name: "ElementType" })).type.values).toContain("ensemble");
  expect(await ai.ok("introspect", { name: "edit_elment" })).toMatchObject({
    operation: null,
    hint: expect.stringContaining("edit_element"),
  });
  expect((await ai.ok("get_capabilities")).totalCapabilities).toBe(FOR_CLIENTS.length);
});

test("logs and metrics count the calls of every process", async () => {
  const user = world({});
  await user.cli.fails(1, ["show", "missing"]);
  const ai = await user.connectInProcess();
  await ai.ok("list_elements");
  expect((await ai.ok("query_logs", { level: "warn" })).entries).toMatchObject([
    { source: "get_element", message: expect.stringContaining("NOT_FOUND") },
  ]);
  const { snapshots } = await ai.ok("query_metrics", { names: ["calls.total", "calls.failed"] });
  expect(snapshots[0].metrics.map(({ value }) => value)).toEqual([3, 1]);
});
