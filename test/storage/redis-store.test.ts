import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createClient } from "@redis/client";
import { describe, expect, onTestFinished, test } from "vitest";
import { RedisStore } from "../../src/storage/redis-store.ts";
import { startRedis } from "../support/daemons.ts";
import { eventually, httpServer } from "../support/http.ts";
import { requireProgram } from "../support/programs.ts";
import { world } from "../support/world.ts";

const REDIS = requireProgram(["redis-server"], "TROUPE_TEST_REDIS");

async function redis() {
  const { url } = await startRedis(REDIS);
  const client = await createClient({ url, RESP: 2 })
    .on("error", () => {})
    .connect();
  onTestFinished(() => client.destroy());
  return { url, port: new URL(url).port, send: (line) => client.sendCommand(line.split(" ")) };
}

async function open(url) {
  const store = await RedisStore.open(url, () => {});
  onTestFinished(() => store.close());
  return store;
}

describe.runIf(REDIS)("Redis", () => {
  test("after a failover the server is not ready, until the address leads to the new primary", async () => {
    const [first, second] = await Promise.all([redis(), redis()]);
    await first.send("CONFIG SET repl-diskless-sync-delay 0");
    await second.send(`REPLICAOF 127.0.0.1 ${first.port}`);
    // As with a DNS name that is moved, open connections stay where they are.
    let primary = first;
    const address = createServer((socket) => {
      const onward = connect(primary.port, "127.0.0.1").on("error", () => {});
      socket
        .on("error", () => {})
        .pipe(onward)
        .pipe(socket);
    }).listen(0, "127.0.0.1");
    await once(address, "listening");
    onTestFinished(() => void address.close());
    const url = `redis://127.0.0.1:${address.address().port}`;
    const [store, server] = await Promise.all([open(url), httpServer(world({}, { TROUPE_REDIS_URL: url }))]);
    await store.update("kept", () => 1);
    await eventually(() => first.send("INFO replication")).toContain("state=online");
    await first.send("FAILOVER");
    await eventually(() => first.send("INFO replication")).toMatch(/role:slave.*no-failover/s);
    expect(await server.statusFor("/ready")).toBe(503);
    await eventually(() => server.output.stderr).toContain("READONLY");
    primary = second;
    expect(await store.update("kept", (count) => count + 1)).toBe(2);
    await eventually(() => server.statusFor("/ready")).toBe(200);
  });

  test("a wrong or missing password is named", async () => {
    const { url, send } = await redis();
    await send("CONFIG SET requirepass right");
    for (const [login, cause] of [
      [":wrong@", /WRONGPASS/],
      ["", /NOAUTH/],
    ])
      await expect((await open(url.replace("//", `//${login}`))).get("x")).rejects.toMatchObject({
        message: expect.stringMatching(cause),
        hint: expect.stringContaining("password in TROUPE_REDIS_URL"),
      });
  });
});
