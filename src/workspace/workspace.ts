import type { StateStore } from "../storage/state-store.ts";
import { type Activation, type ActiveSet, NOTHING_ACTIVE } from "./active-set.ts";
import { type Approval, Approvals } from "./approvals.ts";
import { AuditTrail } from "./audit.ts";
import { claimRoom } from "./quota.ts";

const PINNED_MS = 30 * 24 * 3_600_000;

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
    readonly pinned: Activation[] = [],
    /** Set over HTTP: how many workspaces the user may have in use, besides the one that no header names. */
    readonly quota?: { workspaces: number; home: string },
  ) {
    this.audit = new AuditTrail(store, this.userKey("audit"), name);
    const approvals: Pick<StateStore, "get" | "update"> = {
      get: (key) => store.get(key),
      update: (_key, change) => this.updateRow("approvals", change, addsRequest),
    };
    this.approvals = new Approvals(approvals, this.key("approvals"), this.audit, user !== "");
  }

  /** The user's name is escaped, so that no choice of names reaches another user's keys. */
  userKey(kind: string): string {
    return `${kind}/${encodeURIComponent(this.user)}/`;
  }

  key(kind: string): string {
    return this.userKey(kind) + encodeURIComponent(this.name);
  }

  async activeSet(): Promise<ActiveSet> {
    return (await this.store.get<ActiveSet>(this.key("lineup"))) ?? this.bareActiveSet();
  }

  /** A workspace that has nothing of its own keeps no row, so naming one and reading in it leaves nothing behind. */
  async updateActiveSet(change: (current: ActiveSet) => ActiveSet): Promise<ActiveSet> {
    const bare = await this.bareActiveSet();
    let next = bare;
    const own = await this.updateRow<ActiveSet>(
      "lineup",
      (current) => {
        next = change(current ?? bare);
        return next.roots.length + next.trusted.length > 0 ? next : undefined;
      },
      (before, after) => !before || JSON.stringify(after.roots).length > JSON.stringify(before.roots).length,
    );
    if (!own && this.pinned.length > 0) await this.store.update(this.userKey("pinned"), () => next, PINNED_MS);
    return next;
  }

  /** This user's workspaces that keep something of this kind, with what they keep. */
  async across<T>(kind: string): Promise<[Workspace, T][]> {
    const prefix = this.userKey(kind);
    const found = await this.store.list<T>(prefix);
    return found.map(([key, value]) => [this.sibling(decodeURIComponent(key.slice(prefix.length))), value]);
  }

  sibling(name: string): Workspace {
    return name === this.name ? this : new Workspace(this.store, this.user, name, this.pinned, this.quota);
  }

  /** One change at a time for each user, so that nothing shifts between a verdict and its effect. */
  exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.store.exclusive(this.userKey("changes"), work);
  }

  /** The pinned elements as last read, which all of the user's otherwise empty workspaces share. */
  private async bareActiveSet(): Promise<ActiveSet> {
    return (this.pinned.length > 0 && (await this.store.get<ActiveSet>(this.userKey("pinned")))) || NOTHING_ACTIVE;
  }

  /** Only a change that `adds` something can be refused, so a user who is over a limit can still get under it. */
  private async updateRow<T>(
    kind: "lineup" | "approvals",
    change: (current: T | undefined) => T | undefined,
    adds: (before: T | undefined, after: T) => boolean,
  ): Promise<T | undefined> {
    const key = this.key(kind);
    if (!this.quota) return this.store.update(key, change);
    return this.store.exclusive(this.userKey("quota"), async () => {
      const before = await this.store.get<T>(key);
      const after = change(before);
      if (after && adds(before, after)) await claimRoom(this, kind, after);
      return this.store.update(key, change);
    });
  }
}

function addsRequest(before: unknown, after: unknown): boolean {
  const known = ((before ?? []) as Approval[]).map(({ id }) => id);
  return (after as Approval[]).some(({ id }) => !known.includes(id));
}
