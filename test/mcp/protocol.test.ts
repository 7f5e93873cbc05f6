import { Client as OldClient } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport as OldTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { ElicitRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { describe, expect, onTestFinished, test } from "vitest";
import { rawClient } from "../support/raw-client.ts";
import { accept, CLI, drive, md, RELAXED, world } from "../support/world.ts";

const persona = {
  element_name: "Pilot",
  element_type: "persona",
  description: "Guides ships",
  instructions: "Be brief.",
};

describe("revisions", () => {
  test.each(["2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25"])("%s is negotiated", async (revision) => {
    const { result } = await rawClient(world({})).initialize(revision);
    expect(result.protocolVersion).toBe(revision);
  });

  test("2026-07-28 activates, and confirms through input_required", async () => {
    const ai = await world().connect({ modern: true, answer: accept });
    expect(ai.client.getNegotiatedProtocolVersion()).toBe("2026-07-28");
    expect((await ai.activate("debug-detective")).instructions).toContain("Reproduce it");
    await ai.ok("delete_element", { element_name: "debug-detective" });
    expect(ai.prompts).toEqual([expect.stringContaining('Delete the persona "debug-detective"')]);
  });

  test("the 1.x SDK client activates and confirms", async () => {
    const { env, project } = world();
    const client = new OldClient({ name: "old", version: "1" }, { capabilities: { elicitation: {} } });
    client.setRequestHandler(ElicitRequestSchema, accept);
    await client.connect(new OldTransport({ command: process.execPath, args: [CLI], env, cwd: project }));
    onTestFinished(() => client.close());
    const ai = drive(client);
    expect((await ai.activate("debug-detective")).instructions).toContain("Reproduce it");
    expect(await ai.ok("create_element", persona)).toMatchObject({ path: "personas/pilot.md" });
  });
});

describe("the stream", () => {
  test("stdout holds only JSON-RPC, and a write sent just before stdin closes is finished", async () => {
    const user = world({}, RELAXED);
    const raw = rawClient(user);
    await raw.initialize();
    const params = { ...persona, gatekeeper: { deny: ["delete_*"] } };
    const answer = raw.request("tools/call", {
      name: "mcp_aql_create",
      arguments: { operation: "create_element", params },
    });
    raw.child.stdin.end();
    expect(await raw.exited).toBe(0);
    expect((await answer).result.isError).toBeUndefined();
    expect(user.read("personas/pilot.md")).toContain("delete_*");
    // The new persona is a new prompt, and that notice may or may not come before the exit.
    const messages = raw.lines.map((line) => JSON.parse(line));
    const answers = messages.filter(({ method }) => method !== "notifications/prompts/list_changed");
    expect(answers.map(({ jsonrpc }) => jsonrpc)).toEqual(["2.0", "2.0"]);
  });

  test("a line that is not JSON does not end the server", async () => {
    const raw = rawClient(world({}));
    raw.child.stdin.write("not json\n");
    expect((await raw.initialize()).result.serverInfo.name).toBe("troupe");
  });

  test("a failure sets isError and is one block of compact JSON", async () => {
    const { client } = await world({}).connect();
    const result = await client.callTool({
      name: "mcp_aql_read",
      arguments: { operation: "get_element", params: { element_name: "x" } },
    });
    expect(result.isError).toBe(true);
    expect(result.content).toHaveLength(1);
    expect(JSON.stringify(JSON.parse(result.content[0].text))).toBe(result.content[0].text);
  });

  test("the instructions name what is active after a restart", async () => {
    const user = world();
    const first = await user.connect();
    expect(first.client.getInstructions()).toContain("Nothing is active");
    await first.activate("debug-detective");
    await first.close();
    const second = await user.connect();
    expect(second.client.getInstructions()).toContain('persona "debug-detective"');
    expect((await second.ok("get_active_elements")).items[0].instructions).toContain("Reproduce it");
    const elsewhere = await user.connect({ cwd: user.home });
    expect((await elsewhere.ok("get_active_elements")).items).toEqual([]);
  });
});

describe("tool modes", () => {
  const MODES = {
    crude: {},
    single: { MCP_AQL_ENDPOINT_MODE: "single" },
    discrete: { MCP_INTERFACE_MODE: "discrete" },
  };
  const toolsIn = async (env) => (await (await world({}).connect({ env })).client.listTools()).tools;

  test("CRUDE fits 4,400 bytes with every operation's name, and single 1,100", async () => {
    const ai = await world({}).connect();
    const { tools } = await ai.client.listTools();
    expect(Buffer.byteLength(JSON.stringify(tools))).toBeLessThanOrEqual(4400);
    for (const { name, endpoint } of (await ai.ok("introspect")).operations) {
      expect(tools.find((tool) => tool.name === `mcp_aql_${endpoint.toLowerCase()}`).description.split(" ")).toContain(
        name,
      );
    }
    expect(tools.map(({ annotations }) => [annotations.readOnlyHint, annotations.destructiveHint])).toEqual([
      [false, false],
      [true, false],
      [false, true],
      [false, true],
      [false, true],
    ]);
    expect(Buffer.byteLength(JSON.stringify(await toolsIn(MODES.single)))).toBeLessThanOrEqual(1100);
  });

  test.each(Object.entries(MODES))("%s schemas are portable and names are short", async (_mode, env) => {
    const check = (schema) => {
      expect(typeof schema.type).toBe("string");
      for (const union of ["oneOf", "anyOf", "allOf", "$ref"]) expect(schema).not.toHaveProperty(union);
      if (schema.type === "array") check(schema.items);
      for (const inner of Object.values(schema.properties ?? {})) check(inner);
    };
    for (const { name, inputSchema } of await toolsIn(env)) {
      expect(inputSchema).toMatchObject({ type: "object", properties: {} });
      check(inputSchema);
      expect(`mcp__troupe__${name}`.length).toBeLessThanOrEqual(60);
    }
  });

  test("single and discrete modes pass the same gatekeeper", async () => {
    const user = world();
    const single = await user.connect({ env: MODES.single });
    await single.tool("mcp_aql", { operation: "activate_element", params: { element_name: "read-only-analyst" } });
    await single.tool.fails("DENIED", "mcp_aql", { operation: "create_element", params: persona });
    const discrete = await user.connect({ env: MODES.discrete });
    await discrete.tool.fails("DENIED", "delete_element", { name: "debug-detective", type: "personas" });
    expect((await discrete.tool("get_element_details", { name: "debug-detective", type: "persona" })).success).toBe(
      true,
    );
  });

  test("the config file chooses the mode", async () => {
    const user = world({});
    user.configure("tools:\n  mode: single\n");
    expect((await (await user.connect()).client.listTools()).tools.map(({ name }) => name)).toEqual(["mcp_aql"]);
  });
});

describe("the shape of a call", () => {
  const files = {
    "personas/demo.md": md("name: demo\ndescription: A demo"),
    "personas/other.md": md("name: other\ndescription: Another"),
  };

  test("strings are decoded only where something else is expected", async () => {
    const user = world(files, RELAXED);
    const ai = await user.connect();
    expect(
      (await ai.tool("mcp_aql_read", { operation: "get_element", params: '{"name":"demo"}' })).data.element_name,
    ).toBe("demo");
    expect(
      (await ai.tool("mcp_aql_read", { operation: "list_elements", elementType: "Personas", limit: "1" })).data.items,
    ).toHaveLength(1);
    await ai.ok("create_element", { ...persona, instructions: '{"a":1}', tags: '["x","y"]' });
    expect(await ai.ok("get_element", { element_name: "pilot" })).toMatchObject({
      instructions: '{"a":1}',
      metadata: { tags: ["x", "y"] },
    });
    expect((await ai.tool("mcp_aql_read", { tool: "get_element", args: { element_name: "demo" } })).success).toBe(true);
  });

  test("each kind of mistake says what to do instead", async () => {
    const ai = await world(files).connect();
    expect(await ai.refused("NOT_FOUND", "list_element")).toMatchObject({
      hint: expect.stringContaining("list_elements"),
    });
    expect(await ai.tool.fails("WRONG_ENDPOINT", "mcp_aql_read", { operation: "delete_element" })).toMatchObject({
      hint: expect.stringContaining("mcp_aql_delete"),
    });
    expect(await ai.refused("NOT_FOUND", "get_element", { element_name: "dmeo" })).toMatchObject({
      hint: expect.stringContaining('"demo"'),
    });
    expect(await ai.refused("INVALID_INPUT", "list_elements", { page: "first" })).toMatchObject({
      error: expect.stringContaining('"page"'),
      hint: expect.stringContaining("Example"),
    });
    expect((await ai.refused("INVALID_INPUT", "list_elements", { sortby: "name", tag: "x" })).hint).toContain('"tags"');
    expect((await ai.refused("INVALID_INPUT", "get_element")).error).toContain('"element_name" is required');
    const deep = JSON.parse(`${'{"a":'.repeat(100)}1${"}".repeat(100)}`);
    await ai.refused("TOO_LARGE", "create_element", { ...persona, metadata: deep });
  });

  test("a batch runs in order, past failures, up to its limit", async () => {
    const ai = await world(files).connect();
    const get = (element_name) => ({ operation: "get_element", params: { element_name } });
    const result = await ai.tool.fails("NOT_FOUND", "mcp_aql_read", {
      operation: "ignored",
      operations: [get("demo"), get("none"), { operation: "delete_element" }, get("other")],
    });
    expect(result.summary).toEqual({ total: 4, succeeded: 2, failed: 2 });
    expect(result.results.map((one) => one.result.code)).toEqual([undefined, "NOT_FOUND", "WRONG_ENDPOINT", undefined]);
    await ai.tool.fails("TOO_LARGE", "mcp_aql_read", { operations: Array(51).fill(get("demo")) });
  });
});
