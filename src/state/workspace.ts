import { Approvals } from "./approvals.ts";
import { AuditTrail } from "./audit.ts";
import { EMPTY_LINEUP, type Lineup, type Root } from "./lineup.ts";
import type { StateStore } from "./store.ts";

/** One user's workspace: its active elements, approvals and audit trail. */
export class Workspace {
  readonly approvals: Approvals;
  readonly audit: AuditTrail;

  constructor(
    readonly store: StateStore,
    /** Empty for the local user. */
    readonly user: string,
    readonly name: string,
    /** What the server's operator keeps active in every workspace. */
    readonly pinned: Root[] = [],
  ) {
    this.audit = new AuditTrail(store, this.userKey("audit"), name);
    this.approvals = new Approvals(store, this.key("approvals"), this.audit, user !== "");
  }

  /** The user's name is escaped, so that no choice of names reaches another user's keys. */
  userKey(kind: string): string {
    return `${kind}/${encodeURIComponent(this.user)}/`;
  }

  key(kind: string): string {
    return this.userKey(kind) + encodeURIComponent(this.name);
  }

  async lineup(): Promise<Lineup> {
    return (await this.store.get<Lineup>(this.key("lineup"))) ?? EMPTY_LINEUP;
  }

  async updateLineup(change: (current: Lineup) => Lineup): Promise<Lineup> {
    return (
      (await this.store.update<Lineup>(this.key("lineup"), (current) => change(current ?? EMPTY_LINEUP))) ??
      EMPTY_LINEUP
    );
  }

  /** This user's workspaces that keep something of this kind, with what they keep. */
  async across<T>(kind: string): Promise<[Workspace, T][]> {
    const prefix = this.userKey(kind);
    const found = await this.store.list<T>(prefix);
    return found.map(([key, value]) => [this.sibling(decodeURIComponent(key.slice(prefix.length))), value]);
  }

  sibling(name: string): Workspace {
    return name === this.name ? this : new Workspace(this.store, this.user, name, this.pinned);
  }

  /** One change at a time for each user, so that nothing shifts between a verdict and its effect. */
  exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.store.exclusive(this.userKey("changes"), work);
  }
}
