import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { request } from "../../src/storage/request.ts";
import { freePort } from "../support/daemons.ts";
import { listen } from "../support/github.ts";
import { requireProgram } from "../support/programs.ts";
import { run, scratchFolder, world } from "../support/world.ts";

const OPENSSL = requireProgram(["openssl"], "TROUPE_TEST_OPENSSL");

test.each([
  [{ HTTP_PROXY: "http://PROXY" }, "proxy"],
  [{ http_proxy: "PROXY" }, "proxy"],
  [{ ALL_PROXY: "http://PROXY" }, "proxy"],
  [{ HTTPS_PROXY: "http://PROXY" }, "server"],
  [{ HTTP_PROXY: "PROXY", NO_PROXY: "other.example, 127.0.0.1" }, "server"],
  [{ HTTP_PROXY: "PROXY", no_proxy: "127.0.0.0/8" }, "server"],
  [{ HTTP_PROXY: "PROXY", NO_PROXY: "*" }, "server"],
  [{ HTTP_PROXY: "PROXY", NO_PROXY: "10.0.0.0/8,127.0.0.1:1,27.0.0.1,::1/999" }, "proxy"],
])("with %j, the %s answers", async (variables, expected) => {
  const [server, proxy] = await Promise.all(["server", "proxy"].map((name) => listen((_, reply) => reply.end(name))));
  const env = Object.fromEntries(
    Object.entries(variables).map(([name, value]) => [name, value.replace("PROXY", new URL(proxy.url).host)]),
  );
  expect(await (await request(server.url, { env })).text()).toBe(expected);
});

test("a failure names its cause, and no password", async () => {
  const closed = `127.0.0.1:${await freePort()}`;
  const { url } = await listen(({ url }, reply) => url === "/big" && reply.end("x".repeat(100)));
  await expect(request(`http://${closed}`, { env: {} })).rejects.toThrow(/ECONNREFUSED/);
  await expect(request(url, { env: { HTTP_PROXY: `http://me:word@${closed}` } })).rejects.toThrow(
    `${url}/ cannot be reached through the proxy ${closed}: connect ECONNREFUSED ${closed}.`,
  );
  await expect(request(url, { env: { HTTP_PROXY: "ftp://x" } })).rejects.toThrow(/HTTP_PROXY is not/);
  await expect(request(url, { env: {}, idleMs: 20 })).rejects.toThrow(/sent nothing/);
  await expect(request(`${url}/big`, { env: {}, maxBytes: 10 })).rejects.toMatchObject({ code: "TOO_LARGE" });
});

test.runIf(OPENSSL)("a private authority is named as the cause, and works through a proxy once trusted", async () => {
  const cwd = scratchFolder();
  const make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=test";
  await run(OPENSSL, [...make.split(" "), "-addext", "subjectAltName=IP:127.0.0.1"], { cwd });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(cwd, name)));
  const index = { skills: [{ path: "knots.md", name: "knots" }] };
  const server = createServer({ key, cert }, (_, reply) => reply.end(JSON.stringify({ index })));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address();
  const url = `https://127.0.0.1:${port}/index.json`;
  const proxy = await listen();
  const logins = [];
  proxy.server.on("connect", ({ headers }, socket) => {
    logins.push(headers["proxy-authorization"]);
    if (!logins.at(-1)) return socket.end("HTTP/1.1 407 Proxy Authentication Required\r\n\r\n");
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    const onward = connect(port, "127.0.0.1").on("error", () => {});
    socket
      .on("error", () => {})
      .pipe(onward)
      .pipe(socket);
  });
  await expect(request(url, { env: {} })).rejects.toMatchObject({
    message: expect.stringMatching(/self.signed/),
    hint: expect.stringContaining("NODE_EXTRA_CA_CERTS"),
  });
  await expect(request(url, { env: { HTTPS_PROXY: proxy.url } })).rejects.toMatchObject({
    hint: expect.stringContaining("wants a login"),
  });
  const env = { HTTPS_PROXY: proxy.url.replace("//", "//me:word@"), NODE_EXTRA_CA_CERTS: join(cwd, "cert") };
  const ai = await world({}, { ...env, TROUPE_COLLECTION_SOURCES: url }).connect();
  expect((await ai.ok("browse_collection")).items).toMatchObject([{ element_name: "knots" }]);
  expect(logins).toEqual([undefined, `Basic ${btoa("me:word")}`]);
});
