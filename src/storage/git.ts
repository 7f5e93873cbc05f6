import { simpleGit } from "simple-git";
import { Failure, messageOf } from "../base/failure.ts";
import { redactText } from "../base/secrets.ts";

export interface GitOptions {
  cwd: string;
  env: Record<string, string | undefined>;
  /** Settings for these commands only. They travel in the environment, so none shows in a process list or a config file. */
  config?: Record<string, string>;
  signal?: AbortSignal | undefined;
}

/** Runs one git command, and resolves to what it printed. */
export type Git = (args: string[], input?: string | Buffer) => Promise<Buffer>;

const SILENCE_MS = 120_000;
/** Set when Troupe is started from a git hook, these would point git at someone else's repository. */
const REPOSITORY_VARIABLES =
  /^GIT_(DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|COMMON_DIR|NAMESPACE|PREFIX|TRACE\w*|CURL_VERBOSE)$/;
const SAFE_CONFIG = {
  "core.autocrlf": "false",
  "core.hooksPath": "/dev/null",
  "protocol.ext.allow": "never",
  "core.quotePath": "false",
  "gc.autoDetach": "false",
};

export function openGit({ cwd, env: given, config, signal }: GitOptions): Git {
  const env: Record<string, string> = {};
  for (const [name, value] of Object.entries(given))
    if (value !== undefined && !REPOSITORY_VARIABLES.test(name)) env[name] = value;
  let count = Number(env.GIT_CONFIG_COUNT ?? 0);
  for (const [key, value] of Object.entries({ ...SAFE_CONFIG, ...config }))
    Object.assign(env, { [`GIT_CONFIG_KEY_${count}`]: key, [`GIT_CONFIG_VALUE_${count++}`]: value });
  Object.assign(env, { GIT_CONFIG_COUNT: String(count), GIT_TERMINAL_PROMPT: "0", LC_ALL: "C" });
  return async (args, input) => {
    const chunks: Buffer[] = [];
    const git = simpleGit({
      baseDir: cwd,
      ...(signal && { abort: signal }),
      timeout: { block: SILENCE_MS },
      allowEnvironment: Object.keys(env),
      allowConfig: Object.entries(env).flatMap(([name, key]) => (name.startsWith("GIT_CONFIG_KEY_") ? [key] : [])),
      completion: { onClose: true, onExit: false },
      input: () => input,
      errors: (error, { exitCode, stdErr, stdOut }) =>
        error ?? (exitCode ? Buffer.concat([...stdErr, ...stdOut, Buffer.from(` (exit ${exitCode})`)]) : undefined),
    });
    try {
      await git
        .env(env)
        .outputHandler((_command, stdout) => stdout.on("data", (chunk: Buffer) => chunks.push(chunk)))
        .raw(args);
      return Buffer.concat(chunks);
    } catch (error) {
      throw explain(args[0] ?? "", messageOf(error));
    }
  };
}

/** Refuses an address that git would take for an option or a helper program, or that carries a password. */
export function checkRemote(url: string): void {
  if (/^-|^[\w+.-]+::|\p{Cc}/u.test(url))
    throw new Failure("INVALID_INPUT", "That is not a git address.", "Use an https:// or ssh address, or a path.");
  if (/^https?:\/\/[^/]*@/i.test(url) && (/^https?:\/\/[^/@]*:/i.test(url) || redactText(url) !== url)) {
    throw new Failure(
      "INVALID_INPUT",
      "The address holds a password or token, which would be stored and shown.",
      "Leave it out. Use GITHUB_TOKEN, troupe login, or git's credential helper.",
    );
  }
}

function explain(command: string, message: string): Failure {
  if (/spawn git ENOENT/.test(message))
    return new Failure("UNAVAILABLE", "git is not installed, or is not on the PATH.", "Install git, then try again.");
  const output = redactText(message).replace(/\s+/g, " ").trim().slice(0, 600);
  const unauthorised = /Authentication failed|could not read (Username|Password)|Permission denied|error: 40[13]/i.test(
    message,
  );
  const hint = unauthorised
    ? "Sign in with troupe login, set GITHUB_TOKEN, or set up git's own credentials."
    : "Check the address and your connection, then try again.";
  return new Failure("UNAVAILABLE", `git ${command} failed: ${output}`, hint);
}
