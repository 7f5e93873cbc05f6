import { request } from "node:http";
import { SSEClientTransport, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { expect } from "vitest";
import { checked } from "./checked.ts";
import { serving } from "./console.ts";
import { drive, newClient } from "./world.ts";

export const INITIALIZE = {
  jsonrpc: "2.0",
  id: 1,
  method: "initialize",
  params: { protocolVersion: "2025-11-25", capabilities: {}, clientInfo: { name: "test", version: "1" } },
};

export const bearer = (token) => (token ? { authorization: `Bearer ${token}` } : {});

export const toolCall = (endpoint, operation, params = {}, more = {}) => ({
  jsonrpc: "2.0",
  id: 2,
  method: "tools/call",
  params: { name: `mcp_aql_${endpoint}`, arguments: { operation, params }, ...more },
});

export async function newToken(user, name, scopes) {
  return (await user.json(["token", "create", name, ...(scopes ? ["--scopes", scopes] : [])])).token;
}

/** The calls that tests make to a Troupe at an address. */
export function reach(url) {
  const post = (body, headers = {}) =>
    fetch(`${url}/mcp`, {
      method: "POST",
      headers: { "content-type": "application/json", accept: "application/json, text/event-stream", ...headers },
      body: typeof body === "string" ? body : JSON.stringify(body),
    });
  const send = (path, body, cookie = "") =>
    fetch(`${url}/api/${path}`, {
      method: "POST",
      headers: { "content-type": "application/json", cookie },
      body: JSON.stringify(body),
    });
  const cookieFor = async (token) => (await send("sign-in", { token })).headers.get("set-cookie")?.split(";")[0];
  return {
    url,
    post,
    cookieFor,
    async connect({ token, sse, headers, ...options } = {}) {
      const { client, prompts } = newClient(options);
      const init = { requestInit: { headers: { ...bearer(token), ...headers } } };
      await client.connect(
        sse
          ? new SSEClientTransport(new URL(`${url}/sse`), init)
          : new StreamableHTTPClientTransport(new URL(`${url}/mcp`), init),
      );
      return drive(client, prompts);
    },
    /** Opens a session by hand, and gives the headers that continue it. */
    async session(headers = {}) {
      const response = await post(INITIALIZE, headers);
      await response.text();
      return {
        ...headers,
        "mcp-session-id": response.headers.get("mcp-session-id"),
        "mcp-protocol-version": "2025-11-25",
      };
    },
    /** Signs in to the console with a token. Nothing comes back if that is refused. */
    async console(token) {
      const cookie = await cookieFor(token);
      return cookie && checked(async (name, params = {}) => (await send(`operations/${name}`, params, cookie)).json());
    },
    /** fetch does not let a caller choose the Host header. */
    statusFor: (path, headers) =>
      new Promise((done, fail) =>
        request(url + path, { headers }, (response) => done(response.resume().statusCode))
          .on("error", fail)
          .end(),
      ),
  };
}

export async function httpServer(user, env = {}, port = 0) {
  const server = await serving(user, ["serve", "--http", "--port", String(port)], env);
  return { ...server, ...reach(port ? `http://127.0.0.1:${port}` : /(http\S+)\/mcp/.exec(server.line)[1]) };
}

/** The events of a finished stream. */
export function eventsIn(text) {
  return text.split("\n\n").map((block) => ({
    id: /^id: (.*)$/m.exec(block)?.[1],
    data: JSON.parse(/^data: (.+)$/m.exec(block)?.[1] ?? "null"),
  }));
}

export const resultIn = checked((text) =>
  JSON.parse(eventsIn(text).find(({ data }) => data?.result).data.result.content[0].text),
);

export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 100 });
