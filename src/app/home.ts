import { Failure, messageOf } from "../base/failure.ts";
import { Portfolio, type PortfolioOptions } from "../portfolio/portfolio.ts";
import { configFile, homeFolder, namedWorkspace } from "../settings/places.ts";
import { type Environment, Settings } from "../settings/settings.ts";
import { makeFolder, realPath, workingDirectory } from "../storage/files.ts";
import type { ReplicaBus } from "../storage/replica-bus.ts";
import { SqliteStore } from "../storage/sqlite-store.ts";
import type { StateStore } from "../storage/state-store.ts";
import { Workspace } from "../workspace/workspace.ts";

/** What a process is started with. */
export interface Launch {
  env: Environment;
  cwd: string;
  /** The folder of the installed package. */
  installation: string;
  /** From `--portfolio`. */
  portfolio?: string | undefined;
}

export function openHome({ env, cwd }: Launch): { home: string; settings: Settings } {
  const home = homeFolder(env, cwd);
  try {
    makeFolder(home, 0o700);
  } catch (error) {
    throw new Failure(
      "UNAVAILABLE",
      `Troupe's home cannot be made: ${messageOf(error)}.`,
      "Set TROUPE_HOME to a folder that you can write to.",
    );
  }
  return { home, settings: new Settings(configFile(home), env) };
}

export type Folder = Pick<PortfolioOptions, "root" | "shared" | "onWritten" | "workerFile" | "unwatched">;

/** It touches no file until it is used. */
export function openPortfolio(home: string, settings: Settings, folder: Folder): Portfolio {
  return new Portfolio({
    ...folder,
    home,
    cacheBytes: () => settings.get("cache.memory_mb") * 1024 * 1024,
    keepVersions: () => settings.get("history.keep"),
  });
}

/** Redis when `TROUPE_REDIS_URL` is set, and otherwise a file in the home. */
export async function openState(
  home: string,
  { TROUPE_REDIS_URL: url }: Environment,
): Promise<{ store: StateStore; bus?: ReplicaBus }> {
  if (!url) return { store: new SqliteStore(home) };
  const { RedisStore } = await import("../storage/redis-store.ts");
  const msg = "Redis came back empty: activations, approvals and tokens are lost. Run it with appendonly on.";
  const store = await RedisStore.open(url, () =>
    process.stderr.write(`${JSON.stringify({ level: 50, time: Date.now(), msg })}\n`),
  );
  return { store, bus: store };
}

/** The local user's workspace: the one that a variable names, or else the project around the working directory. */
export function openWorkspace(store: StateStore, { env, cwd }: Launch): Workspace {
  const named = namedWorkspace(env);
  if (named) return new Workspace(store, "", named);
  // The process's own working directory stays with a folder that is renamed, and its path does not.
  const isOwn = cwd === process.cwd();
  return new Workspace(store, "", "").at(() => (isOwn && workingDirectory()) || realPath(cwd));
}
