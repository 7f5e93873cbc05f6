import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { createRemoteJWKSet, errors, type JWTVerifyGetKey, jwtVerify } from "jose";
import { Failure } from "../base/failure.ts";
import { asFields, asText, asTexts } from "../base/fields.ts";
import { ENDPOINTS } from "../elements/policy.ts";
import type { Settings } from "../settings/settings.ts";
import type { ReplicaBus } from "../storage/replica-bus.ts";
import type { StateStore } from "../storage/state-store.ts";
import { refuse } from "./replies.ts";
import { SCOPES, scopesIn, type TokenScope, tokenFor } from "./tokens.ts";

/** Who a request is from. */
export interface HttpIdentity {
  user: string;
  scopes: TokenScope[];
  tokenId?: string;
}

const METADATA_PATH = "/.well-known/oauth-protected-resource";
const DISCOVERY_MS = 5000;
const WINDOW_MS = 60_000;

/** An OAuth resource server, which also takes the tokens of `troupe token`. */
export class Access {
  private keys: JWTVerifyGetKey | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly store: StateStore,
    private readonly bus: ReplicaBus,
    /** Without authentication, every request is from the server's own user. */
    readonly required: boolean,
    private readonly origin: () => string,
  ) {}

  publishMetadata(app: FastifyInstance): void {
    const issuer = this.settings.get("http.auth.issuer");
    const metadata = (): object => ({
      resource: `${this.origin()}/mcp`,
      resource_name: "Troupe",
      ...(issuer && { authorization_servers: [issuer] }),
      // Without approve, so that a client that asks for all that is listed does not get the person's own scope.
      scopes_supported: ENDPOINTS.map((scope) => `troupe:${scope}`),
      bearer_methods_supported: ["header"],
    });
    if (this.required) for (const path of [METADATA_PATH, `${METADATA_PATH}/mcp`]) app.get(path, metadata);
  }

  /** The caller's identity. Undefined if the request was refused, in which case the reply is already sent. */
  async admit(request: FastifyRequest, reply: FastifyReply): Promise<HttpIdentity | undefined> {
    const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? "")?.[1];
    const identity = this.required ? bearer && (await this.identify(bearer)) : { user: "", scopes: [...SCOPES] };
    const challenge = (status: number, details: string, error: string): undefined => {
      reply.header("www-authenticate", `Bearer ${details}resource_metadata="${this.origin()}${METADATA_PATH}/mcp"`);
      refuse(reply, status, "DENIED", error, "Get a token from the issuer, or from the server's operator.");
    };
    if (!bearer && !identity) return challenge(401, "", "This server needs a bearer token.");
    if (!identity) return challenge(401, 'error="invalid_token", ', "The token is wrong, expired or revoked.");
    if (!ENDPOINTS.some((scope) => identity.scopes.includes(scope)))
      return challenge(
        403,
        'error="insufficient_scope", scope="troupe:read", ',
        "The token has no scope for any operation.",
      );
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

  async identify(bearer: string): Promise<HttpIdentity | undefined> {
    const token = await tokenFor(this.store, bearer);
    if (token) return { user: token.user, scopes: token.scopes, tokenId: token.id };
    const issuer = this.settings.get("http.auth.issuer");
    if (!issuer || bearer.split(".").length !== 3) return undefined;
    try {
      const audience = this.settings.get("http.auth.audience") || `${this.origin()}/mcp`;
      const { payload } = await jwtVerify(bearer, (this.keys ??= await this.findKeys(issuer)), {
        issuer,
        audience,
        requiredClaims: ["exp", "sub"],
      });
      const granted = [payload.scope, payload.scp].flatMap(asTexts).flatMap((names) => names.split(" "));
      return typeof payload.sub === "string" && payload.sub
        ? { user: payload.sub, scopes: scopesIn(granted) }
        : undefined;
    } catch (error) {
      if (
        error instanceof errors.JOSEError &&
        !(error instanceof errors.JWKSTimeout) &&
        error.code !== "ERR_JOSE_GENERIC"
      )
        return undefined;
      throw new Failure("UNAVAILABLE", "The token's issuer cannot be reached to check it.", "Try again shortly.");
    }
  }

  private async findKeys(issuer: string): Promise<JWTVerifyGetKey> {
    const configured = this.settings.get("http.auth.jwks_url");
    if (configured) return createRemoteJWKSet(new URL(configured));
    const { origin, pathname } = new URL(issuer);
    const path = pathname.replace(/\/$/, "");
    for (const url of [
      `${origin}${path}/.well-known/openid-configuration`,
      `${origin}/.well-known/oauth-authorization-server${path}`,
    ]) {
      const response = await fetch(url, { signal: AbortSignal.timeout(DISCOVERY_MS) });
      const { jwks_uri } = asFields(await response.json().catch(() => undefined));
      if (response.ok && jwks_uri) return createRemoteJWKSet(new URL(asText(jwks_uri)));
    }
    throw new Error("The issuer publishes no keys");
  }
}
