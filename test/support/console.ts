import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { checked } from "./checked.ts";
import { CLI } from "./world.ts";

/** Starts a command that serves until it is stopped, and gives the first line that it prints. */
export async function serving({ env, project }, args, more = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { env: { ...env, ...more }, cwd: project });
  const closed = once(child, "close");
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await closed;
  });
  const output = { lines: [], stderr: "" };
  child.stderr.on("data", (chunk) => (output.stderr += chunk));
  const reader = createInterface({ input: child.stdout }).on("line", (line) => output.lines.push(line));
  await Promise.race([once(reader, "line"), closed]);
  if (!output.lines.length) throw new Error(`troupe ${args.join(" ")} ended: ${output.stderr}`);
  return { child, closed, output, line: output.lines[0] };
}

export async function signIn(link) {
  const response = await fetch(link, { redirect: "manual" });
  const cookie = response.headers.get("set-cookie");
  const post = (name, params = {}, headers = {}) =>
    fetch(new URL(`/api/operations/${name}`, link), {
      method: "POST",
      headers: { "content-type": "application/json", cookie: cookie?.split(";")[0], ...headers },
      body: JSON.stringify(params),
    });
  return { response, cookie, post, call: checked(async (...args) => (await post(...args)).json()) };
}
