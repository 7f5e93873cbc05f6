import { createRemoteJWKSet, customFetch, errors, type JWTVerifyGetKey, jwtVerify } from "jose";
import { Failure, invalidInput, messageOf, unavailable } from "../base/failure.ts";
import { asChoice, asFields, asText, asTexts } from "../base/fields.ts";
import type { Settings } from "../settings/settings.ts";
import { request } from "../storage/request.ts";
import { SCOPES, scopesIn, type TokenScope } from "./tokens.ts";

/** Why a token is refused. `reason` may be told to its holder; the rest is for the log. */
export interface TokenRefusal {
  reason: string;
  claim?: string;
  expected?: string | undefined;
  received?: string | undefined;
}

const DISCOVERY_MS = 5000;

/** The OAuth issuer in the settings: its keys, its tokens, and its names for scopes. */
export class Issuer {
  private keys: JWTVerifyGetKey | undefined;
  private readonly names = new Map<TokenScope, string>();

  constructor(private readonly settings: Settings) {
    for (const entry of settings.get("http.auth.scopes")) {
      const [, ours, theirs] = /^(\w+)=([!#-[\]-~]+)$/.exec(entry) ?? [];
      const scope = asChoice(ours, SCOPES);
      if (!scope || !theirs)
        throw invalidInput(
          `http.auth.scopes cannot take "${entry}".`,
          `Write SCOPE=NAME, where SCOPE is one of ${SCOPES.join(", ")}.`,
        );
      this.names.set(scope, theirs);
    }
  }

  /** What a client asks the issuer for, to get these scopes. */
  namesOf(scopes: readonly TokenScope[]): string[] {
    return [...new Set(scopes.map((scope) => this.names.get(scope) ?? `troupe:${scope}`))];
  }

  async verify(jwt: string, audience: string): Promise<{ user: string; scopes: TokenScope[] } | TokenRefusal> {
    const issuer = this.settings.get("http.auth.issuer");
    try {
      const { payload } = await jwtVerify(jwt, (this.keys ??= await this.findKeys(issuer)), {
        issuer,
        audience,
        requiredClaims: ["exp", "sub"],
        clockTolerance: this.settings.get("http.auth.clock_seconds"),
      });
      if (typeof payload.sub !== "string" || !payload.sub)
        return { reason: "The token's sub claim names no user.", claim: "sub" };
      const granted = [payload.scope, payload.scp].flatMap(asTexts).flatMap((names) => names.split(" "));
      return { user: payload.sub, scopes: SCOPES.filter((scope) => this.isGranted(scope, granted)) };
    } catch (error) {
      if (error instanceof errors.JWTClaimValidationFailed || error instanceof errors.JWTExpired) {
        const { claim, payload } = error;
        const now = Math.floor(Date.now() / 1000);
        const expected: Record<string, string> = {
          iss: issuer,
          aud: audience,
          exp: `after ${now}`,
          nbf: `before ${now}`,
        };
        return {
          reason: `The token's ${claim} claim is ${error.reason === "missing" ? "missing" : "not accepted"}.`,
          claim,
          expected: expected[claim],
          received: payload[claim]?.toString().slice(0, 300),
        };
      }
      if (
        error instanceof errors.JOSEError &&
        !["ERR_JOSE_GENERIC", "ERR_JWKS_TIMEOUT", "ERR_JWKS_INVALID"].includes(error.code)
      )
        return { reason: "The token is not signed with one of the issuer's keys.", received: error.code };
      const failure = unavailable("The token's issuer cannot be reached to check it.", "Try again shortly.");
      // The cause may name inner hosts, so it goes to the log and not to the caller.
      throw Object.assign(failure, {
        cause: error instanceof Failure ? `${error.message} ${error.hint}` : messageOf(error),
      });
    }
  }

  /** Entra ID is asked for `api://APP/NAME`, and puts only NAME in the token. */
  private isGranted(scope: TokenScope, granted: string[]): boolean {
    const name = this.names.get(scope);
    return name
      ? granted.some((one) => one && [name, name.split("/").at(-1)].includes(one))
      : scopesIn(granted).includes(scope);
  }

  private async findKeys(issuer: string): Promise<JWTVerifyGetKey> {
    const options = { env: this.settings.env, idleMs: DISCOVERY_MS };
    const keysAt = (address: string): JWTVerifyGetKey =>
      createRemoteJWKSet(new URL(address), {
        [customFetch]: (url, { headers, signal, redirect }) =>
          request(url, { ...options, headers: Object.fromEntries(headers), signal, redirect }),
      });
    const configured = this.settings.get("http.auth.jwks_url");
    if (configured) return keysAt(configured);
    const { origin, pathname } = new URL(issuer);
    const path = pathname.replace(/\/$/, "");
    for (const url of [
      `${origin}${path}/.well-known/openid-configuration`,
      `${origin}/.well-known/oauth-authorization-server${path}`,
    ]) {
      const response = await request(url, options);
      const { jwks_uri } = asFields(await response.json().catch(() => undefined));
      if (response.ok && jwks_uri) return keysAt(asText(jwks_uri));
    }
    throw unavailable("The issuer's metadata names no keys.", "Set http.auth.jwks_url.");
  }
}
