import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished, vi } from "vitest";
import { scratchFolder } from "./world.ts";

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

/** Starts a program, waits until it listens, and gives the way to stop it early. */
export async function daemon(program, args, port) {
  const child = spawn(program, args, { stdio: ["ignore", "ignore", "inherit"] });
  const closed = once(child, "close");
  const stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return closed;
  };
  onTestFinished(() => stop());
  await vi.waitFor(async () => {
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect");
    socket.destroy();
  }, 20_000);
  return stop;
}

/** A Redis that keeps its data as the Compose file's does. */
export async function startRedis(program) {
  const port = await freePort();
  const args = [
    "--bind",
    "127.0.0.1",
    "--port",
    String(port),
    "--dir",
    scratchFolder(),
    "--appendonly",
    "yes",
    "--appendfsync",
    "always",
  ];
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    start: async () => (redis.stop = await daemon(program, args, port)),
  };
  await redis.start();
  return redis;
}
