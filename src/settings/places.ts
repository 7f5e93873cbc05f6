import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { realPath, statIfPresent } from "../storage/files.ts";
import type { Environment, Settings } from "./settings.ts";

export function expandPath(path: string, from: string): string {
  return resolve(
    from,
    path.replace(/^~(?=$|[/\\])/, () => homedir()),
  );
}

export function homeFolder(env: Environment, cwd: string): string {
  return env.TROUPE_HOME ? expandPath(env.TROUPE_HOME, cwd) : join(homedir(), ".troupe");
}

export function configFile(home: string): string {
  return join(home, "config.yaml");
}

export function portfolioFolder(settings: Settings, home: string, cwd: string, flag?: string): string {
  if (flag) return realPath(expandPath(flag, cwd));
  const chosen = settings.get("portfolio_dir");
  if (chosen) return realPath(expandPath(chosen, settings.isOverridden("portfolio_dir") ? cwd : home));
  const own = join(home, "portfolio");
  const dollhouse = join(homedir(), ".dollhouse", "portfolio");
  return realPath(!statIfPresent(own) && statIfPresent(dollhouse) ? dollhouse : own);
}

export function namedWorkspace(env: Environment): string | undefined {
  return env.TROUPE_WORKSPACE || env.DOLLHOUSE_SESSION_ID || undefined;
}
