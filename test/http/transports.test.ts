import { describe, expect, test } from "vitest";
import { signIn } from "../support/console.ts";
import { eventsIn, eventually, httpServer, INITIALIZE, resultIn, toolCall } from "../support/http.ts";
import { accept, isPosix, md, RELAXED, world } from "../support/world.ts";

const FILES = { "personas/a.md": md("name: a\ndescription: old"), "memories/log.yaml": "name: log\nentries: []\n" };
const a = { element_name: "a" };
const PING = { jsonrpc: "2.0", id: 7, method: "ping" };

test.each([
  ["the 2026 revision", { modern: true }],
  ["Streamable HTTP with a session", {}],
  ["HTTP+SSE", { sse: true }],
])("%s serves calls, asks the person and announces changes", async (_name, options) => {
  const user = world(FILES);
  const ai = await (await httpServer(user)).connect({ ...options, answer: accept });
  let changes = 0;
  ai.client.setNotificationHandler("notifications/prompts/list_changed", () => void changes++);
  if (options.modern) await ai.client.listen({ promptsListChanged: true });
  expect((await ai.client.listTools()).tools).toHaveLength(5);
  await ai.activate("a");
  await ai.ok("deactivate_element", a);
  await ai.ok("delete_element", a);
  expect(ai.prompts).toHaveLength(1);
  expect(user.has("personas/a.md")).toBe(false);
  await eventually(() => changes).toBeGreaterThan(0);
});

test("it prints how to connect, and its link opens the console on the same port", async () => {
  const server = await httpServer(world(FILES));
  await eventually(() => server.output.lines.length).toBe(3);
  const link = server.output.lines[1].replace("Console: ", "");
  expect(link.startsWith(server.url)).toBe(true);
  expect((await (await signIn(link)).call("get_element", a)).success).toBe(true);
});

test("notifications get 202, and faults get the standard codes", async () => {
  const user = world(FILES);
  user.configure("http: {max_body_mb: 1}");
  const server = await httpServer(user);
  const session = await server.session();
  const notified = await server.post({ jsonrpc: "2.0", method: "notifications/initialized" }, session);
  expect([notified.status, await notified.text()]).toEqual([202, ""]);
  const fault = async (body, headers = session) => {
    const response = await server.post(body, headers);
    const text = await response.text();
    return [
      response.status,
      (text.startsWith("{") ? JSON.parse(text) : eventsIn(text).find(({ data }) => data).data).error.code,
    ];
  };
  expect(await fault("{nope")).toEqual([400, -32700]);
  expect(await fault({ ...PING, method: "no/such" })).toEqual([200, -32601]);
  expect(await fault({ ...PING, method: "tools/call", params: { name: "nope" } })).toEqual([200, -32602]);
  expect(await fault({ hello: 1 })).toEqual([400, -32600]);
  expect(await fault(PING, {})).toEqual([400, -32600]);
  expect(await fault(PING, { "mcp-session-id": "unknown" })).toEqual([404, -32001]);
  expect(await fault({ ...PING, params: { x: "x".repeat(1_100_000) } })).toEqual([413, -32600]);
});

test("stateless with JSON replies needs no handshake, and relays approvals", async () => {
  const server = await httpServer(world(FILES), { TROUPE_HTTP_STATELESS: "true", TROUPE_HTTP_RESPONSES: "json" });
  const response = await server.post(toolCall("read", "get_element", a));
  expect(response.headers.get("mcp-session-id")).toBeNull();
  expect((await response.json()).result.content[0].text).toContain('"success":true');
  const ai = await server.connect({ answer: accept });
  const skill = (element_name) => ({ element_name, element_type: "skill", description: "x" });
  await ai.ok("confirm_operation", {
    approval_id: (await ai.refused("CONFIRMATION_REQUIRED", "create_element", skill("one"))).approval_id,
  });
  await ai.ok("create_element", skill("one"));
  await ai.ok("create_element", skill("two"));
});

test("a broken stream resumes from Last-Event-ID, in its own session only", async () => {
  const server = await httpServer(world(FILES));
  const session = await server.session();
  const [first] = eventsIn(await (await server.post(toolCall("read", "get_element", a), session)).text());
  expect(first.data).toBeNull();
  const resume = async (headers, signal) => {
    const response = await fetch(`${server.url}/mcp`, {
      headers: { ...headers, accept: "text/event-stream", "last-event-id": first.id },
      signal,
    });
    let text = "";
    for await (const chunk of response.body) if (/"result".*\n\n/.test((text += Buffer.from(chunk)))) break;
    return text;
  };
  expect((await resultIn(await resume(session))).data).toMatchObject(a);
  expect(await resume(await server.session(), AbortSignal.timeout(1000)).catch(() => "")).not.toContain("success");
});

test("a write that is sent again happens once", async () => {
  const user = world(FILES, RELAXED);
  const server = await httpServer(user);
  const send = async (content) => {
    const headers = { ...(await server.session()), "idempotency-key": "k" };
    return (await server.post(toolCall("create", "addEntry", { element_name: "log", content }), headers)).text();
  };
  const [one, two] = await Promise.all([send("only once").then(resultIn), send("only once").then(resultIn)]);
  expect(two).toEqual(one);
  await resultIn.fails("CONFLICT", await send("something else"));
  const ai = await server.connect({ modern: true });
  const keyed = {
    operation: "addEntry",
    params: { element_name: "log", content: "by argument" },
    idempotency_key: "j",
  };
  expect(await ai.tool("mcp_aql_create", keyed)).toEqual(await ai.tool("mcp_aql_create", keyed));
  expect(user.read("memories/log.yaml").match(/only once|by argument|something else/g)).toHaveLength(2);
});

test("a call that is cancelled while it asks does not run", async () => {
  const user = world(FILES);
  const cancel = new AbortController();
  const answer = async () => {
    cancel.abort();
    await new Promise((resolve) => setTimeout(resolve, 500));
    return accept();
  };
  const ai = await (await httpServer(user)).connect({ answer });
  await expect(
    ai.client.callTool(toolCall("delete", "delete_element", a).params, { signal: cancel.signal }),
  ).rejects.toThrow();
  await new Promise((resolve) => setTimeout(resolve, 1000));
  expect(user.has("personas/a.md")).toBe(true);
});

test("sessions are capped, and end when idle", async () => {
  const server = await httpServer(world(FILES), { TROUPE_HTTP_MAX_SESSIONS: "2", TROUPE_HTTP_IDLE_SECONDS: "3" });
  const [oldest] = [await server.session(), await server.session(), await server.session()];
  expect((await server.post(PING, oldest)).status).toBe(404);
  await eventually(async () => (await fetch(`${server.url}/metrics`)).text()).toContain("troupe_sessions 0");
  await Promise.all([server.connect({ sse: true }), server.connect({ sse: true })]);
  expect((await server.post(INITIALIZE)).status).toBe(503);
});

describe("operating it", () => {
  test("probes answer, and the log is JSON without a query", async () => {
    const server = await httpServer(world(FILES));
    for (const path of ["health", "ready"]) expect((await fetch(`${server.url}/${path}`)).status).toBe(200);
    await fetch(`${server.url}/messages?sessionId=private`, { method: "POST" });
    await eventually(() => server.output.stderr).toContain('"route":"/messages"');
    for (const line of server.output.stderr.trim().split("\n")) expect(JSON.parse(line)).toHaveProperty("level");
    expect(server.output.stderr).not.toContain("private");
    expect(await (await fetch(`${server.url}/metrics`)).text()).toContain(
      'duration_seconds_count{route="/ready",status="200"} 1',
    );
  });

  test.runIf(isPosix)("SIGTERM lets a call under way finish", async () => {
    const user = world(FILES);
    const server = await httpServer(user);
    const answer = async () => {
      server.child.kill("SIGTERM");
      await eventually(async () => (await fetch(`${server.url}/ready`)).status).toBe(503);
      return accept();
    };
    await (await server.connect({ answer })).ok("delete_element", a);
    expect((await server.closed)[0]).toBe(0);
  });
});
