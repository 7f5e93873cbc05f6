import { Failure } from "../base/failure.ts";
import { didYouMean } from "../base/names.ts";
import type { TimeBudget } from "../base/time-budget.ts";
import type { ClientName } from "../clients/all.ts";
import type { ClientSite } from "../clients/loaded.ts";
import { ELEMENT_TYPES, type ElementType, parseType } from "../elements/element.ts";
import type { Endpoint } from "../elements/policy.ts";
import { type Cause, decide, describeCause, type Gated } from "../gatekeeper/decide.ts";
import type { Located } from "../portfolio/catalog.ts";
import { projectPrefix, withoutPrefix } from "../portfolio/mounts.ts";
import type { Portfolio, Stored } from "../portfolio/portfolio.ts";
import { expandPath } from "../settings/places.ts";
import type { Settings } from "../settings/settings.ts";
import type { ActivityLog } from "../storage/activity-log.ts";
import { clientSite } from "../workspace/client-site.ts";
import { scopedMemories } from "../workspace/memory-scope.ts";
import type { ProjectHere } from "../workspace/project/records.ts";
import type { ActiveHere } from "../workspace/scopes.ts";
import type { Workspace } from "../workspace/workspace.ts";
import type { Registry } from "./registry.ts";

/** So few that an error can name them all. */
const FEW = 10;

/** The long-lived objects that operations work with. */
export interface Services {
  home: string;
  /** The folder of the installed package. */
  installation: string;
  settings: Settings;
  portfolio: Portfolio;
  activity: ActivityLog;
  registry: Registry;
  budget: TimeBudget;
}

/** Who is calling, as established by the entry point and never by an argument. */
export interface Caller {
  door: "mcp" | "cli" | "console";
  workspace: Workspace;
  /** Where relative paths and file rules start. */
  cwd: string;
  /** Whether it may use this machine's files, settings and credentials. */
  canUseHost: boolean;
  /** Whether the entry point can prompt the person. */
  canAsk: boolean;
  /** The endpoints that the caller's token has scopes for. All, when absent. */
  endpoints?: Endpoint[];
  /** Whether an operation's default question has been answered already, as by typing a command. */
  hasAgreed(operation: Gated): boolean | Promise<boolean>;
  /** Called after a yes to an operation that asks once per connection. */
  noteAgreed(operation: Gated): void | Promise<void>;
  /** Set by a console page that shows loosenings first: the digest of the one agreed to, or any other text if none. */
  consent?: string | undefined;
  /** The AI client, where it is a known one. */
  client?: ClientName | undefined;
  /** When the client started this server in `cwd`, and so read its own files there. */
  startedAt?: number;
  /** The rest of a result that this connection was given in parts. */
  resultParts?(id: string): ResultPart[] | undefined;
  signal?: AbortSignal;
  /** Shows a page of the console in the person's browser, where this process can. */
  openConsole?(page: string): Promise<{ url: string; opened: boolean }>;
  /** Opens the console's approvals page for the person. Resolves to whether it could. */
  summonPerson?(): Promise<boolean>;
}

/** A remote user's paths are on another machine, so they are resolved against nothing real. */
export const REMOTE = { cwd: "/workspace", canUseHost: false } as const;

export interface ResultPart {
  field: string;
  text?: string;
  items?: unknown[];
}

export interface Target {
  element_name: string;
  element_type?: ElementType | undefined;
}

/** The context of one call. Elements are looked up through it, which enforces scope restrictions. */
export class Call {
  /** The user's portfolio, with the elements of the trusted projects here. */
  readonly portfolio: Portfolio;

  constructor(
    readonly services: Services,
    readonly caller: Caller,
    readonly operation: Gated,
    /** What is active. The pipeline updates it when a plan is saved. */
    public here: ActiveHere,
    /** What the call has changed so far, so that a later failure can say so. */
    readonly changed: string[] = [],
  ) {
    this.portfolio = services.portfolio.with(here.mounts);
  }

  get settings(): Settings {
    return this.services.settings;
  }

  get workspace(): Workspace {
    return this.caller.workspace;
  }

  get clientSite(): ClientSite | undefined {
    return clientSite(this.here, this.settings.env, this.caller);
  }

  /** The given type, or else every type that is in scope. */
  types(only?: ElementType): ElementType[] {
    return (only ? [only] : ELEMENT_TYPES).filter((type) => this.inScope(type));
  }

  inScope(type: ElementType): boolean {
    return !this.here.elements.some(({ policy }) => policy?.closedTypes.includes(type));
  }

  /** Whether a read operation's output may appear in another result: no rule denies it or asks about it. */
  readsUnasked(types: ElementType[], operation = "get_element"): boolean {
    const { verdict } = decide(this.services.registry.get(operation), types, this.here.elements);
    return this.caller.endpoints?.includes("read") !== false && (verdict === "allow" || verdict === "default");
  }

  /** Throws if `operation` is denied, or denied on one of these types. */
  refuseIfDenied(types: ElementType[], operation = this.operation): void {
    const decision = decide(operation, types, this.here.elements);
    if (decision.verdict === "deny") throw denial(operation.name, decision.cause);
  }

  refuseIfOutOfScope({ name, endpoint }: Gated = this.operation): void {
    if (this.caller.endpoints?.includes(endpoint) === false) {
      throw new Failure(
        "DENIED",
        `The token lacks the scope troupe:${endpoint}, which ${name} needs.`,
        "Ask for a token with that scope.",
        { required_scope: `troupe:${endpoint}` },
      );
    }
  }

  locate({ element_name: name, element_type: type }: Target): Located {
    const { catalog } = this.portfolio;
    const matches = catalog.matchSurely(name, type);
    const [match, rival] = matches;
    if (!match) {
      this.portfolio.folders.checkPresent();
      const [elsewhere] = type ? catalog.match(name).filter((other) => this.inScope(other.type)) : [];
      const names = catalog.names(this.types(type));
      const few =
        type && names.length <= FEW
          ? `create_element makes one${names.length ? `, or use one of ${JSON.stringify(names)}` : ""}. `
          : "";
      const hint = elsewhere ? `There is a ${elsewhere.type} of that name. ` : didYouMean(name, names) || few;
      throw new Failure(
        "NOT_FOUND",
        `There is no ${type ?? "element"} named "${name.slice(0, 200)}".`,
        `${hint}search_elements finds elements by description.`,
      );
    }
    if (rival) throw ambiguous(name, matches);
    this.refuseIfDenied([match.type]);
    return match;
  }

  find(target: Target): Stored {
    return this.portfolio.open(this.locate(target));
  }

  /** A path outside the portfolio. Only a typed command may name one, or Troupe would be the AI's way around file rules. */
  typedPath(path: string): string {
    const { door, cwd } = this.caller;
    if (door !== "cli")
      throw new Failure(
        "DENIED",
        "A path can be named only on the command line.",
        "Leave it out, or ask the person to run the troupe command.",
      );
    return expandPath(path, cwd);
  }

  /** The nearest project that has a project file. */
  get project(): ProjectHere | undefined {
    return this.here.projects.findLast(({ present }) => present);
  }

  /** The nearest project, and what the paths of its own elements start with. */
  teamFolder(): { root: string; prefix: string } {
    const { project } = this;
    if (project?.trusted) return { root: project.root, prefix: projectPrefix("project", project.depth) };
    throw new Failure(
      "NOT_FOUND",
      project ? "This project is not installed." : "There is no troupe.yaml here, so nothing can be saved for a team.",
      `Leave for_team out, or ask the person to run \`troupe ${project ? "install" : "init"}\`. Nothing was written.`,
    );
  }

  /** The paths of other projects' memories, which a search leaves out. Activating one brings it in. */
  otherProjects(): string[] {
    const { elsewhere } = scopedMemories(this.portfolio, this.workspace);
    return elsewhere.map(({ path }) => path).filter((path) => !this.isActive(path));
  }

  isActive(path: string): boolean {
    const file = this.portfolio.folders.file(path);
    return this.here.elements.some((active) => active.file === file);
  }
}

export function denial(operation: string, cause: Cause): Failure {
  return new Failure(
    "DENIED",
    `[Gatekeeper] ${operation} is denied by ${describeCause(cause)}.`,
    `No approval overrides a deny. If the person wants it lifted, call deactivate_element for "${cause.element}", and they will be asked.`,
    { decided_by: cause },
  );
}

export function localOnly(operation: string): Failure {
  return new Failure(
    "DENIED",
    `${operation} would use the server's own settings, files or credentials, which a remote user cannot.`,
    "Ask the server's operator, or use a Troupe on your own machine.",
  );
}

export function ambiguous(name: string, matches: { path: string }[]): Failure {
  const paths = matches.map(({ path }) => path).sort();
  const types = new Set(paths.map((path) => parseType(withoutPrefix(path).split("/")[0])));
  const hint = `Give the path as element_name${types.size > 1 ? ", or add element_type" : ""}.`;
  return new Failure("AMBIGUOUS", `"${name}" could be ${paths.join(" or ")}.`, hint, { paths });
}
