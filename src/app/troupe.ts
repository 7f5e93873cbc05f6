import { join } from "node:path";
import { messageOf } from "../base/failure.ts";
import { TimeBudget } from "../base/time-budget.ts";
import type { Services } from "../pipeline/call.ts";
import { Pipeline } from "../pipeline/pipeline.ts";
import { Registry } from "../pipeline/registry.ts";
import type { Portfolio } from "../portfolio/portfolio.ts";
import { seedPortfolio, startersFolder } from "../portfolio/starters.ts";
import { portfolioFolder } from "../settings/places.ts";
import { ActivityLog } from "../storage/activity-log.ts";
import { isInside, realPath, statIfPresent } from "../storage/files.ts";
import { slowToCompile } from "../storage/pattern-trial.ts";
import type { ReplicaBus } from "../storage/replica-bus.ts";
import { portfolioView } from "../workspace/file-view.ts";
import { activeHere } from "../workspace/scopes.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { carryActivations, carrySettings } from "./dollhouse.ts";
import { type Folder, type Launch, openHome, openPortfolio, openState, openWorkspace } from "./home.ts";
import { OPERATIONS } from "./operations.ts";

export interface Troupe {
  pipeline: Pipeline;
  services: Services;
  workspace: Workspace;
  cwd: string;
  /** Present when state is shared through Redis. */
  bus: ReplicaBus | undefined;
  /** The same operations on another portfolio. */
  pipelineFor(folder: Folder): Promise<Pipeline>;
  /** For a process that stays: indexes a large portfolio in the background. By default, its own. */
  warmUp(portfolio?: Portfolio): void;
  /** Finishes the calls under way, then lets go of every file. */
  close(): Promise<void>;
}

/** The one place where objects are wired together. */
export async function openTroupe(launch: Launch): Promise<Troupe> {
  const { env, cwd, installation } = launch;
  const { home, settings } = openHome(launch);
  carrySettings(settings.file);
  const root = portfolioFolder(settings, home, cwd, launch.portfolio);
  const activity = new ActivityLog(join(home, "logs", "activity.db"));
  const registry = new Registry(OPERATIONS);
  const { store, bus } = await openState(home, env);

  const warnOf =
    (source: string) =>
    (error: unknown): void =>
      activity.record("", { level: "warn", category: "application", source, message: messageOf(error) });

  const pipelineFor = async (folder: Folder): Promise<Pipeline> => {
    const portfolio = openPortfolio(home, settings, {
      ...folder,
      workerFile: join(installation, "dist", "index-worker.js"),
    });
    // A folder elsewhere that was here before is away, as on an unplugged drive, and starters would take its place.
    const away =
      !statIfPresent(folder.root) &&
      !isInside(realPath(home), folder.root) &&
      statIfPresent(portfolio.indexer.database.path);
    if (!away) await seedPortfolio(portfolio, startersFolder(installation)).catch(warnOf("starters"));
    return new Pipeline({
      home,
      installation,
      settings,
      portfolio,
      activity,
      registry,
      budget: new TimeBudget(slowToCompile),
    });
  };

  const pipeline = await pipelineFor({ root });
  const { services } = pipeline;
  const workspace = openWorkspace(store, launch);
  await carryActivations(workspace, services.portfolio, env, cwd).catch(warnOf("dollhouse"));
  return {
    pipeline,
    services,
    cwd,
    bus,
    pipelineFor,
    workspace,
    warmUp(portfolio = services.portfolio) {
      activeHere(workspace, cwd, portfolioView(portfolio))
        .then(({ mounts }) => portfolio.with(mounts).indexer.warmUp())
        .catch(warnOf("index"));
    },
    async close() {
      await pipeline.idle();
      activity.close();
      services.portfolio.close();
      await store.close();
    },
  };
}
