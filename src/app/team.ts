import { join } from "node:path";
import { Failure } from "../elements/failure.ts";
import { fileStem } from "../elements/names.ts";
import { Staging } from "../operations/activation/staging.ts";
import { Call } from "../operations/pipeline/call.ts";
import type { Pipeline } from "../operations/pipeline/pipeline.ts";
import { expandPath } from "../settings/places.ts";
import type { Hub } from "../state/hub.ts";
import { EMPTY_LINEUP, type Root } from "../state/lineup.ts";
import { Workspace } from "../state/workspace.ts";
import { digest, realPath, statIfPresent } from "../storage/files.ts";
import type { Troupe } from "./troupe.ts";

const DEFAULT_WORKSPACE = "default";

/** The users of a shared server, each with a portfolio of their own. The empty name is the server's own user. */
export class Team {
  private readonly open = new Map<string, { pipeline: Promise<Pipeline>; usedAt: number }>();
  private readonly shared: string | undefined;
  private pinned: Root[] = [];

  private constructor(
    private readonly troupe: Troupe,
    private readonly hub: Hub,
  ) {
    const { settings, home } = troupe.services;
    const shared = settings.get("http.team_portfolio");
    this.shared = shared ? realPath(expandPath(shared, home)) : undefined;
  }

  static async assemble(troupe: Troupe, hub: Hub): Promise<Team> {
    const team = new Team(troupe, hub);
    if (team.shared && !statIfPresent(team.shared))
      throw new Failure("NOT_FOUND", `The team portfolio ${team.shared} does not exist.`, "Check http.team_portfolio.");
    team.pinned = await team.findPinned();
    hub.subscribe(
      ({ user, path }) =>
        void team.open.get(user)?.pipeline.then(
          ({ services }) => services.portfolio.indexer.invalidate(path),
          () => {},
        ),
    );
    return team;
  }

  workspaceOf(user: string, name: string | undefined): Workspace {
    const own = this.troupe.workspace;
    return new Workspace(own.store, user, name || (user ? DEFAULT_WORKSPACE : own.name), this.pinned);
  }

  pipelineOf(user: string): Promise<Pipeline> {
    const pipeline =
      this.open.get(user)?.pipeline ??
      this.troupe.pipelineFor({
        root: this.folderOf(user),
        shared: this.shared,
        onWritten: (path) => this.hub.publish({ user, path }),
      });
    this.open.set(user, { pipeline, usedAt: Date.now() });
    return pipeline;
  }

  /** Lets go of the indexes and watches of users who have been away. They open again on the next call. */
  async rest(idleMs: number): Promise<void> {
    for (const { pipeline, usedAt } of this.open.values()) {
      const { portfolio } = (await pipeline).services;
      if (Date.now() - usedAt >= idleMs && (await pipeline).isIdle && !portfolio.indexer.isFollowed) portfolio.close();
    }
  }

  async close(): Promise<void> {
    for (const { pipeline } of this.open.values()) await (await pipeline).idle();
    for (const { pipeline } of this.open.values()) (await pipeline).services.portfolio.close();
  }

  /** The hash keeps apart users whose names have the same slug. */
  private folderOf(user: string): string {
    const { settings, home, portfolio } = this.troupe.services;
    return user
      ? realPath(
          join(
            expandPath(settings.get("http.users_dir") || "users", home),
            `${fileStem(user).slice(0, 40)}-${digest(user, 12)}`,
          ),
        )
      : portfolio.folders.root;
  }

  /** They are looked up in the team portfolio alone, so that no user's namesake can stand in for one. */
  private async findPinned(): Promise<Root[]> {
    const names = this.troupe.services.settings.get("http.always_active");
    if (names.length === 0) return [];
    const { services } = await this.pipelineOf("");
    const caller = {
      door: "cli" as const,
      workspace: this.troupe.workspace,
      canAsk: false,
      hasAgreed: () => false,
      noteAgreed: () => {},
    };
    const call = new Call(services, caller, services.registry.get("activate_element"), EMPTY_LINEUP);
    return names.map((name) => {
      const [place, rival] = services.portfolio.catalog.match(name, undefined, true);
      const refuse = (why: string): Failure =>
        new Failure(
          "INVALID_INPUT",
          `"${name}" cannot be always active: ${why}`,
          "Check http.always_active and http.team_portfolio.",
        );
      if (!place || rival) throw refuse("it must name exactly one element of the team portfolio.");
      const stored = services.portfolio.open(place);
      const staging = new Staging(call, {}, false);
      staging.stage(stored);
      const fault = stored.element.policyFault?.message ?? staging.warnings[0];
      if (fault) throw refuse(fault);
      return { file: stored.file, path: stored.path, type: place.type };
    });
  }
}
