import { Failure } from "../base/failure.ts";
import { isFields } from "../base/fields.ts";
import { isPreapproved } from "../clients/callers.ts";
import { operationInWords } from "../gatekeeper/words.ts";
import { digest } from "../storage/files.ts";
import { type Approval, type ApprovalRequest, type Approvals, needsField, visible } from "../workspace/approvals.ts";
import type { Assessment } from "./assess.ts";
import type { Call, Caller } from "./call.ts";

export interface ApprovalQuestion {
  reasons: string[];
  explanation: string[];
  needsPerson: boolean;
  /** Whether only the operation's default asks. */
  routine: boolean;
  loosens?: boolean;
}

/** An approval, and the route by which it was given. */
export interface Consent {
  route: string;
  approval_id?: string;
  /** The preview, if a person is sure to have been the one who said yes to it. */
  shown?: string | undefined;
}

/** Who has to say yes, if anyone: the table of modes in docs/gatekeeper.md. */
export async function questionFor(
  { gated, decision, asks, loosenings, explanation, personOnly, grant }: Assessment,
  { settings, caller }: Call,
): Promise<ApprovalQuestion | undefined> {
  const mode = settings.get("gatekeeper.mode");
  if (loosenings.length)
    return {
      reasons: [...loosenings, ...asks],
      explanation,
      needsPerson: personOnly || mode !== "relaxed",
      routine: false,
      loosens: true,
    };
  if (asks.length) return { reasons: asks, explanation, needsPerson: mode === "strict", routine: false };
  const leftToClient = mode === "relaxed" && !isPreapproved(settings.env);
  if (decision.verdict === "allow" || grant || gated.permission === "auto" || leftToClient) return undefined;
  const mayStand = caller.door === "cli" ? mode !== "strict" : gated.permission === "once";
  if (mayStand && (await caller.hasAgreed(gated))) return undefined;
  const how = gated.permission === "once" ? "once per connection" : "each time";
  return {
    reasons: [`By default, ${gated.name} asks ${how}.`],
    explanation:
      gated.permission === "once"
        ? [`A yes also lets the AI ${operationInWords(gated.name)} for the rest of this session.`]
        : [],
    needsPerson: mode === "strict",
    routine: true,
  };
}

/** Consumes the approval for this exact request. Without one, it stores a pending request and throws. */
export async function obtainConsent(
  request: ApprovalRequest,
  params: unknown,
  caller: Caller,
  lifeSeconds: number,
): Promise<Consent> {
  if (caller.door === "console") return consoleConsent(request, caller);
  const { approvals, audit } = caller.workspace;
  const approval = await approvals.present(request, lifeSeconds * 1000, caller.canAsk);
  if (approval.status === "approved") {
    const { route = "", id, preview } = approval;
    const byPerson = route === "elicitation" ? needsField(approval) : route === "terminal" || route === "console";
    return { route, approval_id: id, shown: byPerson ? preview : undefined };
  }
  if (approval.status === "declined") throw declined(approval);
  const { operation, summary, reasons } = request;
  await audit.record({
    operation,
    params,
    summary,
    verdict: "asked",
    rule: reasons.join(" "),
    approval_id: approval.id,
  });
  throw confirmationRequired(approval, approvals);
}

/** A console call counts as approved, except that a page must show a loosening first. Scripts send no `consent`. */
function consoleConsent(
  { loosens, digest, summary, reasons, explanation = [] }: ApprovalRequest,
  { consent }: Caller,
): Consent {
  if (!loosens || consent === undefined || consent === digest) return { route: "console" };
  throw new Failure(
    "CONFIRMATION_REQUIRED",
    `This loosens a restriction: ${summary}.`,
    "Show the person the reasons. On a yes, repeat the call with the value of consent in the X-Troupe-Consent header.",
    {
      summary: visible(summary),
      reasons: reasons.map(visible),
      explanation: explanation.map(visible),
      consent: digest,
    },
  );
}

export function confirmationRequired(approval: Approval, approvals: Approvals): Failure {
  const { id, summary, reasons, needsPerson } = approval;
  return new Failure(
    "CONFIRMATION_REQUIRED",
    `This needs ${needsPerson ? "the person's own " : ""}approval: ${summary}.`,
    approvals.howToAnswer(approval),
    {
      approval_id: id,
      reasons,
      needs_person: needsPerson,
    },
  );
}

export function declined({ summary, route }: Approval): Failure {
  return new Failure(
    "DECLINED",
    `The ${route === "elicitation" ? "client" : "person"} declined: ${summary}.`,
    "Nothing was changed. Do not try it again, or another way, unless they ask you to.",
  );
}

/** The same for the same values, whatever the order of their keys. */
export function fingerprint(value: unknown): string {
  const sorted = (_key: string, inner: unknown): unknown =>
    isFields(inner) ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1))) : inner;
  return digest(JSON.stringify(value, sorted), 64);
}
