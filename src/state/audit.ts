import { redact } from "../elements/secrets.ts";
import type { StateStore } from "./store.ts";

export interface AuditEntry {
  time: string;
  workspace: string;
  operation: string;
  verdict: "allowed" | "denied" | "asked" | "approved" | "declined";
  params?: unknown;
  summary?: string | undefined;
  /** The rule, default or loosening behind the verdict. */
  rule: string;
  element?: string | undefined;
  /** How the yes or no arrived. */
  route?: string | undefined;
  approval_id?: string | undefined;
}

export const AUDIT_LENGTH = 5000;

/** One user's gated decisions, across their workspaces. */
export class AuditTrail {
  constructor(
    private readonly store: StateStore,
    private readonly log: string,
    private readonly workspace: string,
  ) {}

  record({ params, summary, rule, ...rest }: Omit<AuditEntry, "time" | "workspace">): Promise<void> {
    const entry = { time: new Date().toISOString(), workspace: this.workspace, ...rest };
    return this.store.append(
      this.log,
      { ...entry, params: redact(params), summary: redact(summary), rule: redact(rule) },
      AUDIT_LENGTH,
    );
  }

  async recent(limit: number, everyWorkspace: boolean): Promise<AuditEntry[]> {
    const entries = await this.store.tail<AuditEntry>(this.log, everyWorkspace ? limit : AUDIT_LENGTH);
    return entries.filter(({ workspace }) => everyWorkspace || workspace === this.workspace).slice(0, limit);
  }
}
