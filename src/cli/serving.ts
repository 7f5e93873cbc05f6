import { type Invocation, Misuse } from "./command.ts";

export function portFrom({ option }: Invocation, fallback: number): number {
  const port = Number(option("port") ?? fallback);
  if (!Number.isInteger(port) || port < 0 || port > 65_535) throw new Misuse("--port takes a number from 0 to 65535.");
  return port;
}

export function untilSignalled(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => resolve());
  });
}
