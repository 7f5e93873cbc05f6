import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { ENDPOINTS, type Endpoint } from "../elements/policy.ts";
import type { Settings } from "../settings/settings.ts";
import type { ReplicaBus } from "../storage/replica-bus.ts";
import type { StateStore } from "../storage/state-store.ts";
import { Issuer, type TokenRefusal } from "./issuer.ts";
import { refuse } from "./replies.ts";
import { SCOPES, type TokenScope, tokenFor } from "./tokens.ts";

/** Who a request is from. */
export interface HttpIdentity {
  user: string;
  scopes: TokenScope[];
  tokenId?: string;
}

const METADATA_PATH = "/.well-known/oauth-protected-resource";
const WINDOW_MS = 60_000;

/** An OAuth resource server, which also takes the tokens of `troupe token`. */
export class Access {
  private readonly issuer: Issuer;

  constructor(
    private readonly settings: Settings,
    private readonly store: StateStore,
    private readonly bus: ReplicaBus,
    /** Without authentication, every request is from the server's own user. */
    readonly required: boolean,
    private readonly origin: () => string,
  ) {
    this.issuer = new Issuer(settings);
  }

  publishMetadata(app: FastifyInstance): void {
    const issuer = this.settings.get("http.auth.issuer");
    const metadata = (): object => ({
      resource: `${this.origin()}/mcp`,
      resource_name: "Troupe",
      ...(issuer && { authorization_servers: [issuer] }),
      // Without approve, so that a client that asks for all that is listed does not get the person's own scope.
      scopes_supported: this.issuer.namesOf(ENDPOINTS),
      bearer_methods_supported: ["header"],
    });
    if (this.required) for (const path of [METADATA_PATH, `${METADATA_PATH}/mcp`]) app.get(path, metadata);
  }

  /** The caller's identity. Undefined if the request was refused, in which case the reply is already sent. */
  async admit(request: FastifyRequest, reply: FastifyReply): Promise<HttpIdentity | undefined> {
    const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? "")?.[1];
    if (this.required && !bearer) return this.challenge(reply, 401, "", "This server needs a bearer token.");
    const identity =
      this.required && bearer
        ? await this.identify(bearer).catch((error: Error) => {
            request.log.warn({ reason: error.cause ?? error.message }, "token not checked");
            throw error;
          })
        : { user: "", scopes: [...SCOPES] };
    if ("reason" in identity) {
      request.log.info(identity, "token refused");
      return this.challenge(reply, 401, 'error="invalid_token", ', identity.reason);
    }
    if (!ENDPOINTS.some((scope) => identity.scopes.includes(scope)))
      return this.askForScopes(reply, identity, ["read"]);
    const limit = this.settings.get("http.rate_limit");
    const applies = limit > 0 && (this.required || this.settings.isChosen("http.rate_limit"));
    const used = applies ? await this.bus.count(encodeURIComponent(identity.user), WINDOW_MS) : undefined;
    if (!used || used.count <= limit) return identity;
    refuse(
      reply.header("retry-after", Math.max(Math.ceil(used.resetMs / 1000), 1)),
      429,
      "UNAVAILABLE",
      `This user has made over ${limit} requests in a minute.`,
      "Wait as long as Retry-After says.",
    );
    return undefined;
  }

  /** Whether a caller that lacks a scope is asked to get it. The holder of a `troupe token` has nobody to ask. */
  offersStepUp({ scopes, tokenId }: HttpIdentity): boolean {
    return !tokenId && this.settings.get("http.auth.step_up") && ENDPOINTS.some((scope) => !scopes.includes(scope));
  }

  /** The challenge repeats the scopes that the token has, because some clients ask for nothing else. */
  askForScopes(reply: FastifyReply, { user, scopes }: HttpIdentity, missing: Endpoint[]): undefined {
    const wanted = this.issuer.namesOf(ENDPOINTS.filter((scope) => scopes.includes(scope) || missing.includes(scope)));
    const reason = `The token lacks the scope ${this.issuer.namesOf(missing).join(" and ")}.`;
    reply.log.info({ user, claim: "scope", reason }, "token refused");
    return this.challenge(reply, 403, `error="insufficient_scope", scope="${wanted.join(" ")}", `, reason);
  }

  async identify(bearer: string): Promise<HttpIdentity | TokenRefusal> {
    const token = await tokenFor(this.store, bearer);
    if (token) return { user: token.user, scopes: token.scopes, tokenId: token.id };
    if (!this.settings.get("http.auth.issuer") || bearer.split(".").length !== 3)
      return { reason: "The token is wrong, expired or revoked." };
    return this.issuer.verify(bearer, this.settings.get("http.auth.audience") || `${this.origin()}/mcp`);
  }

  private challenge(reply: FastifyReply, status: number, details: string, error: string): undefined {
    reply.header("www-authenticate", `Bearer ${details}resource_metadata="${this.origin()}${METADATA_PATH}/mcp"`);
    refuse(reply, status, "DENIED", error, "Get a token from the issuer, or from the server's operator.");
  }
}
