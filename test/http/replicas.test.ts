import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { daemon, freePort, startRedis } from "../support/daemons.ts";
import { bearer, eventually, httpServer, INITIALIZE, newToken, reach } from "../support/http.ts";
import { requireProgram } from "../support/programs.ts";
import { accept, RELAXED, ROOT, world } from "../support/world.ts";

const REDIS = requireProgram(["redis-server"], "TROUPE_TEST_REDIS");
const NGINX = requireProgram(["nginx"], "TROUPE_TEST_NGINX");
const log = { element_name: "log" };
const guard = {
  element_name: "guard",
  element_type: "persona",
  description: "x",
  instructions: "Guard.",
  gatekeeper: { deny: ["delete_element"] },
};

/** Two processes that share only Redis and the folder of portfolios. */
async function replicas(more = {}) {
  const redis = await startRedis(REDIS);
  const first = world({}, { TROUPE_REDIS_URL: redis.url, ...more });
  const volume = { TROUPE_USERS_DIR: join(first.home, "volume") };
  const [token, person] = await Promise.all([newToken(first, "one"), newToken(first, "one", "approve")]);
  const servers = await Promise.all(
    [first, world({}, { TROUPE_REDIS_URL: redis.url, ...more })].map(async (user) =>
      httpServer(user, volume, await freePort()),
    ),
  );
  const creator = await servers[0].connect({ token, answer: accept });
  await creator.ok("create_element", { ...log, element_type: "memory", description: "A log" });
  await creator.ok("create_element", guard);
  const [a, b] = await Promise.all(servers.map((server) => server.connect({ token, modern: true })));
  return { redis, servers, token, person, a, b, home: first.home };
}

describe.runIf(REDIS)("two replicas", () => {
  test("an approval on one runs once on the other, and an activation on one denies on the other", async () => {
    const { servers, person, a, b } = await replicas();
    const edit = { ...log, input: { description: "Of kumquats" } };
    await a.ok("search", { query: "kumquats" });
    const { approval_id } = await b.refused("CONFIRMATION_REQUIRED", "edit_element", edit);
    expect((await (await servers[0].console(person))("answer_approval", { approval_id, approve: true })).success).toBe(
      true,
    );
    const results = await Promise.all([b, a, b, a].map((ai) => ai.call.either("edit_element", edit)));
    expect(results.filter(({ success }) => success)).toHaveLength(1);
    for (const ai of [a, b])
      await eventually(async () => (await ai.ok("search", { query: "kumquats" })).items.length).toBe(1);
    await a.activate("guard");
    await b.refused("DENIED", "delete_element", log);
  });

  test("killing one mid-write loses nothing that was acknowledged", async () => {
    const { servers, a, b } = await replicas(RELAXED);
    const acknowledged = [];
    const write = async (ai, name) => {
      for (let n = 0; n < 15; n++) {
        const content = `entry ${name} ${n} end`;
        await ai.ok("addEntry", { ...log, content });
        if (acknowledged.push(content) === 20) servers[0].child.kill("SIGKILL");
      }
    };
    const outcomes = await Promise.allSettled([write(a, "a1"), write(a, "a2"), write(b, "b1"), write(b, "b2")]);
    expect(outcomes.slice(2).map(({ status }) => status)).toEqual(["fulfilled", "fulfilled"]);
    const stored = JSON.stringify(await b.ok("find_entries", { ...log, limit: 100 }));
    expect(acknowledged.filter((content) => !stored.includes(content))).toEqual([]);
  });

  test("while Redis is down calls are refused, and restrictions are back when it is", async () => {
    const { redis, servers, a, b } = await replicas(RELAXED);
    await a.activate("guard");
    await redis.stop("SIGKILL");
    await expect(b.call.either("delete_element", log)).rejects.toThrow(/Redis cannot be used/);
    expect((await fetch(`${servers[1].url}/ready`)).status).toBe(503);
    await redis.start();
    await eventually(async () => (await b.call.either("delete_element", log)).code).toBe("DENIED");
    await b.ok("addEntry", { ...log, content: "back" });
  });

  test.runIf(NGINX)("the shipped nginx configuration carries every transport", async () => {
    const port = await freePort();
    const front = reach(`http://127.0.0.1:${port}`);
    const { servers, token, person, home } = await replicas({ TROUPE_PUBLIC_URL: front.url });
    const shipped = readFileSync(join(ROOT, "deploy/nginx.conf"), "utf8");
    const site = servers
      .reduce((text, { url }, at) => text.replace(`troupe-${at + 1}:41800`, new URL(url).host), shipped)
      .replace("listen 8080", `listen 127.0.0.1:${port}`);
    const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
      (name) => `${name}_temp_path ${join(home, "nginx", name)};`,
    );
    mkdirSync(join(home, "nginx"));
    writeFileSync(
      join(home, "nginx.conf"),
      `daemon off; master_process off; pid ${home}/nginx.pid; events {} http { access_log off; ${folders.join(" ")}\n${site} }`,
    );
    await daemon(NGINX, ["-c", join(home, "nginx.conf"), "-e", join(home, "nginx.log")], port);
    for (const options of [{ modern: true }, {}, { sse: true }]) {
      const ai = await front.connect({ token, answer: accept, ...options });
      for (const n of [1, 2, 3])
        await ai.ok("edit_element", { ...log, input: { description: JSON.stringify([n, options]) } });
      expect(ai.prompts).toHaveLength(3);
    }
    expect((await (await front.console(person))("get_element", log)).success).toBe(true);
    expect(await front.statusFor("/metrics")).toBe(404);
    for (const server of servers) {
      server.child.kill("SIGKILL");
      await server.closed;
      expect((await front.post(INITIALIZE, bearer(token))).status).toBe(server === servers[0] ? 200 : 502);
    }
  });
});
