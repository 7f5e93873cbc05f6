import { join } from "node:path";
import { messageOf } from "../elements/failure.ts";
import { OPERATIONS } from "../operations/all.ts";
import type { Services } from "../operations/pipeline/call.ts";
import { Pipeline } from "../operations/pipeline/pipeline.ts";
import { Registry } from "../operations/registry.ts";
import { Portfolio } from "../portfolio/portfolio.ts";
import { seedPortfolio, startersFolder } from "../portfolio/starters.ts";
import { textIndex } from "../search/text-index.ts";
import { portfolioFolder, workspaceName } from "../settings/places.ts";
import { Activity } from "../state/activity.ts";
import { SqliteStore } from "../state/sqlite-store.ts";
import { Workspace } from "../state/workspace.ts";
import { digest } from "../storage/files.ts";
import { type Launch, openHome } from "./surroundings.ts";

export interface Troupe {
  pipeline: Pipeline;
  services: Services;
  workspace: Workspace;
  cwd: string;
  /** Finishes the calls under way, then lets go of every file. */
  close(): Promise<void>;
}

/** Raise it when the index's tables, or what is put in them, change. */
const INDEX_VERSION = 1;

/** The one place where objects are wired together. */
export async function openTroupe(launch: Launch): Promise<Troupe> {
  const { env, cwd, installation } = launch;
  const { home, settings } = openHome(launch);
  const root = portfolioFolder(settings, home, cwd, launch.portfolio);
  const portfolio = new Portfolio({
    root,
    indexFile: join(home, "cache", `index-${INDEX_VERSION}-${digest(root)}.db`),
    text: textIndex,
    cacheBytes: () => settings.get("cache.memory_mb") * 1024 * 1024,
    keepVersions: () => settings.get("history.keep"),
  });
  const activity = new Activity(join(home, "logs", "activity.db"));
  const store = new SqliteStore(home);
  const services: Services = { home, installation, settings, portfolio, activity, registry: new Registry(OPERATIONS) };
  const pipeline = new Pipeline(services);
  await seedPortfolio(portfolio, startersFolder(installation)).catch((error) => {
    activity.record("", { level: "warn", category: "application", source: "starters", message: messageOf(error) });
  });
  return {
    pipeline,
    services,
    cwd,
    workspace: new Workspace(store, "", workspaceName(env, cwd)),
    async close() {
      await pipeline.idle();
      activity.close();
      portfolio.close();
      await store.close();
    },
  };
}
