// The yardstick for the HTTP benchmark: the same SDK and transport, with one tool that does nothing.
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { NodeStreamableHTTPServerTransport } from "@modelcontextprotocol/node";
import { McpServer } from "@modelcontextprotocol/server";

const sessions = new Map();

async function open() {
  const id = randomUUID();
  const server = new McpServer({ name: "idle", version: "1" });
  server.registerTool("mcp_aql_read", {}, () => ({ content: [{ type: "text", text: '{"success":true}' }] }));
  sessions.set(id, new NodeStreamableHTTPServerTransport({ sessionIdGenerator: () => id }));
  await server.connect(sessions.get(id));
  return sessions.get(id);
}

const http = createServer(async (request, response) => {
  const transport = sessions.get(request.headers["mcp-session-id"]) ?? (await open());
  await transport.handleRequest(request, response);
}).listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${http.address().port}/mcp`));
