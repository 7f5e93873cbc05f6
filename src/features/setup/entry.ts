import { type Start, startOf } from "../../clients/hook-command.ts";
import type { Call } from "../../pipeline/call.ts";
import { portfolioFolder } from "../../settings/places.ts";

export const COMMON = { forPeople: true, category: "Configuration & Diagnostics" } as const;

export const connections = () => import("./connections.ts");

/** Relaxed mode leaves questions to the client's prompts, so those must stay. */
export const preapproves = ({ settings }: Call): boolean => settings.get("gatekeeper.mode") !== "relaxed";

/** How a client should start Troupe, so that it opens the same home and portfolio as this process. */
export function ownStart({ services: { installation, home }, settings, portfolio }: Call): Start {
  const chosen =
    settings.isOverridden("portfolio_dir") || portfolio.folders.root !== portfolioFolder(settings, home, home);
  return startOf(installation, {
    ...(settings.env.TROUPE_HOME && { TROUPE_HOME: home }),
    ...(chosen && { TROUPE_PORTFOLIO_DIR: portfolio.folders.root }),
  });
}
