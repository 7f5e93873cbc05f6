import { run } from "./world.ts";

const IDENTITY = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "core.autocrlf=false"];

export async function git(cwd, ...args) {
  const { stdout } = await run("git", [...IDENTITY, ...args], {
    cwd,
    env: { PATH: process.env.PATH, HOME: cwd },
  });
  return stdout;
}

export async function commitAll(folder) {
  await git(folder, "init", "-q", "-b", "main");
  await git(folder, "add", "-A");
  await git(folder, "commit", "-qm", "Change");
}
