import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, linkSync, mkdirSync, readdirSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { requireSandbox } from "../../../src/features/sandbox/launch.ts";
import { CLI, snapshot, withPolicy, world, writeFiles } from "../../support/world.ts";

function canSandbox() {
  if (spawnSync("bwrap", ["--unshare-user", "--dev-bind", "/", "/", "true"]).status === 0) return true;
  process.stderr.write("\n*** SKIPPED: the tests of troupe run, because bubblewrap is missing or cannot run here.\n\n");
  return false;
}

async function guarded(denyPatterns, files = {}, more = {}) {
  const user = world({ "personas/guard.md": withPolicy("guard", { externalRestrictions: { denyPatterns, ...more } }) });
  writeFiles(user.project, files);
  mkdirSync(join(user.home, "tmp"));
  user.env.TMPDIR = join(user.home, "tmp");
  await (await user.connectInProcess()).activate("guard");
  return user;
}

/** Runs each line inside one sandbox, and gives those that succeeded. */
async function succeeding(user, lines) {
  const script = 'for line; do if sh -c "$line" >&2; then printf "%s\\0" "$line"; fi; done';
  const { stdout, stderr } = await user.cli(["run", "--", "sh", "-c", script, "sh", ...lines]);
  return { passed: stdout.split("\0").filter(Boolean), stderr };
}

/** Starts a command as the leader of its own process group. `printed` waits for text on either stream. */
function started(user, command, args) {
  const child = spawn(command, args, { cwd: user.project, env: user.env, detached: true });
  onTestFinished(() => child.exitCode === null && !child.signalCode && process.kill(-child.pid, "SIGKILL"));
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  const printed = (text) => expect.poll(() => output, { timeout: 30_000 }).toContain(text);
  return { child, printed, output: () => output, closed: once(child, "close") };
}

describe.skipIf(!canSandbox())("in bubblewrap", () => {
  test("no way to a denied file reads or changes it, and other work goes on", async () => {
    const denied = {
      ".env": "SECRET",
      "a b/new\nline/.env.local": "SECRET",
      "keys/deep/one": "SECRET",
      "conf/prod.yml": "prod",
    };
    const user = await guarded(
      [
        { pattern: "Read:.env*", except: ["Read:.env.example"] },
        "Read:keys/**",
        "Edit:conf/prod.yml",
        "Bash:git push*",
      ],
      { ...denied, ".env.example": "example", "conf/dev.yml": "dev" },
      { confirmPatterns: ["Edit:*.lock"] },
    );
    symlinkSync(".env", join(user.project, "soft"));
    linkSync(join(user.project, "keys/deep/one"), join(user.project, "hard"));
    const nested = "bwrap --unshare-user --unshare-pid --ro-bind / / --dev /dev";
    const stopped = [
      ...["cat .env", "cat soft", "cat hard", "cat a*/new*/.env.local", "cat keys/deep/one", "ls keys"],
      ...["grep -rq SECRET .", "echo x > .env", "echo x >> conf/prod.yml", "touch keys/new", "chmod 644 .env"],
      ...["rm .env", "rm conf/prod.yml", "mv .env out", "ln .env out", "mv conf moved", "mv ../project ../moved"],
      ...["umount .env", `${nested} cat .env`],
    ];
    const working = [
      ...["cat .env.example", "echo x >> .env.example", "grep prod conf/prod.yml", "touch conf/new", `${nested} true`],
      `${process.execPath} -e 'fs.renameSync("conf/dev.yml", "dev.yml")'`,
    ];
    const { passed, stderr } = await succeeding(user, [...stopped, ...working]);
    expect(passed).toEqual(working);
    expect(stderr).toMatch(/Enforcing file rules; hidden: \.env, .* and 1 more; read-only: conf\/prod.yml/);
    expect(stderr).toContain("shell rules (Bash:git push*); confirm rules (Edit:*.lock)");
    expect(snapshot(user.project)).toMatchObject(denied);
    expect(readdirSync(user.env.TMPDIR)).toEqual([]);
  });

  test("protects a thousand files in the same way", async () => {
    const keys = Array.from({ length: 1000 }, (_, at) => [`odd \\ #\n${at % 10}/${at}.pem`, "SECRET"]);
    const user = await guarded(["Read:*.pem", "Edit:lock"], { ...Object.fromEntries(keys), lock: "1" });
    const working = ["cat lock", "touch new", `test $(id -u) = ${process.getuid()}`];
    const stopped = ["grep -rqs SECRET .", "echo 2 > lock", "mv odd*1 moved", "umount lock"];
    expect((await succeeding(user, [...stopped, ...working])).passed).toEqual(working);
  });

  test("git commits other work, and leaves hidden files as they were", async () => {
    const user = await guarded(["Read:.env*", "Read:keys/**"], { ".env": "SECRET", "keys/a/b": "SECRET", code: "1" });
    writeFiles(user.home, {
      ".gitconfig": "[user]\nname = t\nemail = t@example.invalid",
      ".config/git/ignore": "*.log",
    });
    chmodSync(join(user.project, "keys/a/b"), 0o755);
    symlinkSync("a/b", join(user.project, "keys/link"));
    const git = (line) => execFileSync("sh", ["-c", line], { cwd: user.project, env: user.env, encoding: "utf8" });
    git("git init -q && git add . && git commit -qm first");
    writeFiles(user.project, { ".env": "SECRET, changed", ".env [new]": "SECRET", "debug.log": "" });
    const lines = [
      'test -z "$(git status --porcelain 2>&1)"',
      "echo 2 > code && git stash && git stash pop && git commit -am second",
      "echo 3 > more && git add -A && git commit -m third .",
      "git reset --hard",
    ];
    const { passed, stderr } = await succeeding(user, lines);
    expect(passed, stderr).toEqual(lines);
    expect(stderr).toContain("Git's history still shows what was committed of: .env");
    expect(git("git diff --name-only HEAD~2 HEAD")).toBe("code\nmore\n");
    expect(git("git status --porcelain")).toBe(' M .env\n?? ".env [new]"\n');
  });

  test("the server and the hook write Troupe's own folders, even where a rule covers them", async () => {
    const user = await guarded(["Edit:~/**", "Bash:git push*"]);
    const inside = [process.execPath, CLI, "run", "--"];
    const ai = await user.connect({ through: inside, env: { TROUPE_GATEKEEPER_MODE: "relaxed" } });
    await ai.ok("create_element", {
      element_type: "persona",
      element_name: "new",
      description: "New",
      instructions: "Go.",
    });
    await ai.activate("new");
    expect(user.read("personas/new.md")).toContain("Go.");
    const input = JSON.stringify({ tool_name: "Bash", tool_input: { command: "git push" }, cwd: user.project });
    const script = `touch new; "$0" "$1" hook claude-code`;
    const hook = await user.cli.either(["run", "--", "sh", "-c", script, process.execPath, CLI], { input });
    expect(hook.stdout + hook.stderr).toContain("Denied by");
    expect(hook.stderr).toContain("Left open for Troupe's server and hooks");
    expect(readdirSync(user.project)).toEqual([]);
  });

  test("passes on the arguments, the streams and the exit status", async () => {
    const user = await guarded(["Read:.env"]);
    const words = ["--json", "--help", "--", "", "a b"];
    const script = 'cat; printf "<%s>" "$@"; exit 7';
    const echoed = await user.cli.either(["run", "--", "sh", "-c", script, "sh", ...words], { input: "in" });
    expect(echoed).toMatchObject({ status: 7, stdout: "in<--json><--help><--><><a b>" });
    expect(echoed.stderr).toContain("Nothing matches yet: Read:.env.");
    expect(echoed.stderr).not.toContain("Enforcing");
    const missing = await user.cli.either(["run", "--", "no-such-program"]);
    expect(missing).toMatchObject({ status: 127, stderr: expect.stringContaining("no-such-program was not found") });
  });

  test("passes on a signal, ends as the program did, and tells of a file replaced from outside", async () => {
    const user = await guarded(["Read:.env"], { ".env": "SECRET", next: "SECRET" });
    const { child, printed, output, closed } = started(user, process.execPath, [
      CLI,
      "run",
      "--",
      "sh",
      "-c",
      "echo up; exec cat",
    ]);
    await printed("up\n");
    renameSync(join(user.project, "next"), join(user.project, ".env"));
    child.kill("SIGTERM");
    expect(await closed).toEqual([null, "SIGTERM"]);
    expect(output()).toContain("No longer protected, after being replaced from outside: .env");
  });

  test("leaves the terminal to the program, which gets one interrupt for one Ctrl-C", async () => {
    const user = await guarded(["Read:.env"], {
      ".env": "SECRET",
      "app.cjs": `let count = 0;
        process.on("SIGINT", () => { count++; setTimeout(() => console.log("interrupted"), 300); });
        new (require("tty").ReadStream)(require("fs").openSync("/dev/tty")).on("data", () => process.exit(40 + count));
        console.log("terminal", process.stdin.isTTY);`,
    });
    const line = `exec '${process.execPath}' '${CLI}' run -- '${process.execPath}' app.cjs`;
    const { child, printed, closed } = started(user, "script", ["-qec", line, "/dev/null"]);
    await printed("true");
    child.stdin.write("\x03");
    await printed("interrupted");
    child.stdin.write("quit\n");
    expect(await closed).toEqual([41, null]);
  });

  test("starts nothing when no rule denies a file", async () => {
    const user = await guarded(["Bash:git push*"]);
    const { status, stdout, stderr } = await user.cli.either(["run", "--", "echo", "--json"]);
    expect([status, stdout]).toEqual([1, ""]);
    expect(stderr).toContain("No active rule denies a file here");
  });
});

test.skipIf(process.platform !== "linux").each([
  ["is missing", undefined, "there is no bwrap on the PATH"],
  ["may not make a namespace", "echo No permissions >&2; exit 1", "cannot make a sandbox here (No permissions)"],
  [
    "protects nothing",
    'while [ $# -gt 0 ]; do shift; [ "$1" = -- ] && shift && exec "$@"; done; exit 0',
    "does not protect",
  ],
])("starts nothing when bubblewrap %s", async (_what, script, message) => {
  const user = await guarded(["Read:.env"], { ".env": "SECRET" });
  const bin = join(user.home, "bin");
  if (script) {
    writeFiles(bin, { bwrap: `#!/bin/sh\n${script}\n` });
    chmodSync(join(bin, "bwrap"), 0o755);
  }
  const { status, stdout, stderr } = await user.cli.either(["run", "--", "/bin/cat", ".env"], { env: { PATH: bin } });
  expect([status, stdout]).toEqual([1, ""]);
  expect(stderr).toContain(message);
  expect(stderr).not.toContain("Enforcing");
});

test("refuses on Windows", () => {
  expect(() => requireSandbox("win32")).toThrow("only on Linux and macOS");
});
