import { Failure, messageOf } from "../elements/failure.ts";
import { configFile, homeFolder } from "../settings/places.ts";
import { type Environment, Settings } from "../settings/settings.ts";
import { makeFolder } from "../storage/files.ts";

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
