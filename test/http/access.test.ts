import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { describe, expect, test } from "vitest";
import { listen } from "../support/github.ts";
import { bearer, eventually, httpServer, INITIALIZE, newToken, resultIn, toolCall } from "../support/http.ts";
import { RELAXED, snapshot, world } from "../support/world.ts";

const skill = { element_name: "mine", element_type: "skill", description: "x" };

describe("without authentication", () => {
  test.each([
    [["--host", "0.0.0.0"], {}],
    [[], { TROUPE_PUBLIC_URL: "https://troupe.example" }],
  ])("it serves only loopback: %j %j", async (args, env) => {
    expect(await world({}).cli.fails(1, ["serve", "--http", "--port", "0", ...args], { env })).toMatchObject({
      stderr: expect.stringContaining("troupe token create"),
    });
  });

  test("other hosts and origins are refused, and CORS is for listed origins", async () => {
    const listed = "https://app.example";
    const server = await httpServer(world({}), { TROUPE_CORS_ORIGINS: listed });
    expect(await server.statusFor("/mcp", { host: "rebound.example" })).toBe(403);
    for (const origin of ["https://other.example", "null", "http://127.0.0.1:1"])
      expect((await server.post(INITIALIZE, { origin })).status).toBe(403);
    const response = await server.post(INITIALIZE, { origin: listed });
    expect([response.status, response.headers.get("access-control-allow-origin")]).toEqual([200, listed]);
    expect((await fetch(`${server.url}/mcp`, { method: "OPTIONS", headers: { origin: listed } })).status).toBe(204);
    expect(await server.statusFor("/api/events", { origin: listed })).toBe(403);
  });
});

describe("tokens", () => {
  test("are stored hashed, and refused when missing, wrong, expired or revoked", async () => {
    const user = world({});
    const { token, id } = await user.json(["token", "create", "one"]);
    const expired = (await user.json(["token", "create", "one", "--days", "0.0000001"])).token;
    expect(JSON.stringify([snapshot(user.home), await user.json(["token", "list"])])).not.toContain(token.slice(-20));
    const server = await httpServer(user);
    const challenge = (await server.post(INITIALIZE)).headers.get("www-authenticate");
    const metadata = await (await fetch(/resource_metadata="(.*)"/.exec(challenge)[1])).json();
    expect(metadata.resource).toBe(`${server.url}/mcp`);
    const session = await server.session(bearer(token));
    expect((await server.post({ jsonrpc: "2.0", id: 1, method: "ping" }, session)).status).toBe(200);
    await user.cli(["token", "revoke", id]);
    for (const bad of [undefined, `${token}x`, expired, token])
      expect((await server.post(INITIALIZE, bearer(bad))).status).toBe(401);
    expect((await server.post({ jsonrpc: "2.0", id: 1, method: "ping" }, session)).status).toBe(401);
    expect(await server.statusFor("/sse")).toBe(401);
  });

  test("scopes bind each operation, in a batch too, and only approve opens the console", async () => {
    const user = world({}, { ...RELAXED, MCP_AQL_ENDPOINT_MODE: "single" });
    const [reader, ai, person] = [
      await newToken(user, "one", "read"),
      await newToken(user, "one"),
      await newToken(user, "one", "approve"),
    ];
    const server = await httpServer(user);
    for (const modern of [true, false]) {
      const { tool } = await server.connect({ token: reader, modern });
      expect((await tool("mcp_aql", { operation: "list_elements" })).success).toBe(true);
      expect(await tool.fails("DENIED", "mcp_aql", { operation: "create_element", params: skill })).toMatchObject({
        error: expect.stringContaining("scope"),
      });
      await tool.fails("DENIED", "mcp_aql", { operations: [{ operation: "create_element", params: skill }] });
    }
    expect(await server.console(ai)).toBeUndefined();
    await (await server.console(person)).fails("NOT_FOUND", "get_element", { element_name: "mine" });
    const response = await server.post(INITIALIZE, bearer(person));
    expect([response.status, response.headers.get("www-authenticate")]).toEqual([
      403,
      expect.stringContaining("insufficient_scope"),
    ]);
  });

  test("each user has a rate limit of their own", async () => {
    const user = world({}, { TROUPE_HTTP_RATE_LIMIT: "2" });
    const [one, two] = [await newToken(user, "one"), await newToken(user, "two")];
    const server = await httpServer(user);
    const responses = [];
    for (const token of [one, one, one, two]) responses.push(await server.post(INITIALIZE, bearer(token)));
    expect(responses.map(({ status }) => status)).toEqual([200, 200, 429, 200]);
    expect(Number(responses[2].headers.get("retry-after"))).toBeGreaterThan(0);
  });
});

async function withIssuer(env) {
  const own = await generateKeyPair("ES256");
  const keys = [await exportJWK(own.publicKey)];
  const issuer = await listen((request, response) =>
    response.end(JSON.stringify(request.url === "/keys" ? { keys } : { jwks_uri: `${issuer.url}/keys` })),
  );
  const server = await httpServer(world({}, RELAXED), { TROUPE_AUTH_ISSUER: issuer.url, ...env });
  const now = Math.floor(Date.now() / 1000);
  const claims = { iss: issuer.url, aud: `${server.url}/mcp`, sub: "one", exp: now + 600, scope: "troupe:read" };
  const sign = (change, key = own.privateKey) =>
    new SignJWT({ ...claims, ...change }).setProtectedHeader({ alg: "ES256" }).sign(key);
  return { issuer, server, now, claims, sign };
}

test("a JWT that lacks a scope is asked to step up, by the issuer's names, and keeps its session", async () => {
  const { server, sign } = await withIssuer({ TROUPE_AUTH_SCOPES: "read=api://app/Read,create=api://app/Write" });
  const session = await server.session(bearer(await sign({ scope: undefined, scp: "Read" })));
  const create = toolCall("create", "create_element", { ...skill, instructions: "Do it." });
  const batch = toolCall("create", undefined);
  batch.params.arguments = { operations: [create.params.arguments] };
  for (const call of [create, batch]) {
    const { status, headers } = await server.post(call, session);
    expect([status, headers.get("www-authenticate")]).toEqual([
      403,
      expect.stringContaining('error="insufficient_scope", scope="api://app/Write api://app/Read"'),
    ]);
  }
  const wider = bearer(await sign({ scope: undefined, scp: "Read Write" }));
  const { data } = await resultIn(await (await server.post(create, { ...session, ...wider })).text());
  expect(data.element_name).toBe("mine");
  expect((await server.post(toolCall("read", "list_elements"), session)).status).toBe(404);
});

test("JWTs are checked for key, issuer, audience, time and scope, and the log names the claim", async () => {
  const { issuer, server, now, claims, sign } = await withIssuer({ TROUPE_AUTH_STEP_UP: "false" });
  const foreign = await generateKeyPair("ES256");
  const status = async (token) => (await server.post(INITIALIZE, bearer(await token))).status;
  expect(await status(sign({ nbf: Math.floor(Date.now() / 1000) + 20 }))).toBe(200);
  const ai = await server.connect({ token: await sign({}) });
  await ai.ok("list_elements");
  await ai.refused("DENIED", "create_element", skill);
  for (const change of [
    { iss: `${issuer.url}/` },
    { nbf: now + 600 },
    { aud: "other" },
    { exp: now - 60 },
    { exp: undefined },
    { sub: "" },
  ]) {
    expect(await status(sign(change))).toBe(401);
    await eventually(() => server.output.stderr).toContain(`"claim":"${Object.keys(change)[0]}"`);
  }
  expect(server.output.stderr).toContain(`"expected":"${issuer.url}","received":"${issuer.url}/"`);
  expect(await status(sign({}, foreign.privateKey))).toBe(401);
  const encoded = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");
  expect(await status(`${encoded({ alg: "none" })}.${encoded(claims)}.`)).toBe(401);
  expect(await status(sign({ scope: "openid" }))).toBe(403);
  expect(
    (await (await fetch(`${server.url}/.well-known/oauth-protected-resource`)).json()).authorization_servers,
  ).toEqual([issuer.url]);
});
