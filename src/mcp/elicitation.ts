import { randomBytes } from "node:crypto";
import {
  CLIENT_CAPABILITIES_META_KEY,
  createRequestStateCodec,
  type InputRequiredResult,
  inputRequired,
  type Server,
  type ServerContext,
} from "@modelcontextprotocol/server";
import { Failure } from "../base/failure.ts";
import { asFields, isFields } from "../base/fields.ts";
import { type Envelope, failed } from "../pipeline/envelope.ts";
import { declined, fingerprint } from "../pipeline/question.ts";
import { type Approval, type Approvals, needsField, promptFor } from "../workspace/approvals.ts";
import type { Workspace } from "../workspace/workspace.ts";

/** What is signed into a question. The request's id is its nonce: it can be answered only once. */
interface Asked {
  id: string;
  workspace: string;
  call: string;
}

const ANSWER = "approval";
const NO_FIELDS = { type: "object", properties: {} } as const;
/** Some clients accept an empty form with nobody asked. They do not fill in a field. */
const YES_FIELD = {
  type: "object" as const,
  properties: { approve: { type: "boolean" as const, title: "Yes, go ahead" } },
  required: ["approve"],
};
const MAX_QUESTIONS = 4;

/** Puts the gatekeeper's questions to the person, through the client, in either protocol era. */
export class Elicitation {
  constructor(
    private readonly workspace: Workspace,
    private readonly era: "legacy" | "modern",
    private readonly possible: boolean,
  ) {}

  isOffered(server: Server, context: ServerContext): boolean {
    const declared =
      this.era === "modern"
        ? asFields(context.mcpReq.envelope)[CLIENT_CAPABILITIES_META_KEY]
        : server.getClientCapabilities();
    const { elicitation } = asFields(declared);
    return this.possible && isFields(elicitation) && ("form" in elicitation || !("url" in elicitation));
  }

  /** For the server's `requestState` option: rejects state that was altered or has expired. */
  async verify(state: string, context: ServerContext): Promise<Asked> {
    return (await this.codec()).verify(state, context);
  }

  /** Runs a call, and runs it again after each yes. `call` identifies it, so that an answer fits no other. */
  async run(
    call: unknown,
    context: ServerContext,
    attempt: () => Promise<Envelope>,
  ): Promise<Envelope | InputRequiredResult> {
    const refusal = await this.takeReturnedAnswer(call, context);
    if (refusal) return refusal;
    for (let asked = 0; ; asked++) {
      const result = await attempt();
      const approval =
        !result.success && result.code === "CONFIRMATION_REQUIRED" && (await this.pending(result.approval_id));
      if (!approval || asked === MAX_QUESTIONS) return result;
      const question = { message: promptFor(approval), requestedSchema: needsField(approval) ? YES_FIELD : NO_FIELDS };
      if (this.era === "modern") {
        const requestState = await (await this.codec()).mint({
          id: approval.id,
          workspace: this.workspace.key("state"),
          call: fingerprint(call),
        });
        return inputRequired({ inputRequests: { [ANSWER]: inputRequired.elicit(question) }, requestState });
      }
      // The SDK could send this for us, but would turn a time-out into an error that says nothing of the request.
      const options = { timeout: approval.expiresAt - Date.now(), signal: context.mcpReq.signal };
      const answer = await context.mcpReq
        .send({ method: "elicitation/create", params: question }, options)
        .catch(() => undefined);
      const ended = await this.settle(approval, answer);
      if (ended) return ended;
    }
  }

  /** An answer counts only beside the signed state of a question that was really asked about this call. */
  private async takeReturnedAnswer(call: unknown, context: ServerContext): Promise<Envelope | undefined> {
    const asked = context.mcpReq.requestState<Asked>();
    if (!asked || asked.workspace !== this.workspace.key("state") || asked.call !== fingerprint(call)) return undefined;
    const approval = await this.pending(asked.id);
    return approval && this.settle(approval, context.mcpReq.inputResponses?.[ANSWER]);
  }

  /** Returns the result that ends the call, or undefined after a yes. */
  private async settle(approval: Approval, answer: unknown): Promise<Envelope | undefined> {
    const { approvals } = this.workspace;
    const { action, content } = asFields(answer);
    const { approve } = asFields(content);
    const recorded = (await approvals.all()).find(({ id }) => id === approval.id);
    if (recorded?.status === "declined") return failed(declined(approval));
    const no = action === "decline" || (action === "accept" && approve === false);
    const yes = action === "accept" && !no && (approve === true || !needsField(approval));
    // The person may have answered elsewhere, and only closed this prompt.
    if ((recorded?.status === "approved" && !no) || (yes && !recorded)) return undefined;
    if (yes) return void (await approvals.answer(approval.id, true, "elicitation"));
    if (no && recorded) await approvals.answer(approval.id, false, "elicitation");
    return failed(notApproved(approval, approvals, no));
  }

  private async pending(id: string | undefined): Promise<Approval | undefined> {
    return (await this.workspace.approvals.pending()).find((approval) => approval.id === id);
  }

  /** The key lives in the state store, so any process or replica can check what another signed. */
  private async codec(): Promise<ReturnType<typeof createRequestStateCodec<Asked>>> {
    const fresh = randomBytes(32).toString("hex");
    const key = await this.workspace.store.update<string>("signing-key", (current) => current ?? fresh);
    return createRequestStateCodec<Asked>({ key: key ?? fresh, ttlSeconds: 86_400 });
  }
}

/** It says what the client did, since nothing shows whether a person saw the prompt. */
function notApproved(approval: Approval, approvals: Approvals, no: boolean): Failure {
  const { id, summary, reasons } = approval;
  const how = approvals.howToAnswer({ ...approval, needsPerson: true });
  return new Failure(
    no ? "DECLINED" : "CONFIRMATION_REQUIRED",
    `The client ${no ? "declined" : "gave no yes to"} the prompt: ${summary}.`,
    `Nothing was changed. If the person said no, stop, and do not try another way. If they saw no prompt and want this: ${how}`,
    { approval_id: id, reasons, needs_person: true },
  );
}
