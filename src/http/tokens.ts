import { randomBytes } from "node:crypto";
import { Failure } from "../base/failure.ts";
import { ENDPOINTS } from "../elements/policy.ts";
import { digest } from "../storage/files.ts";
import type { StateStore } from "../storage/state-store.ts";

export const SCOPES = [...ENDPOINTS, "approve"] as const;
export type TokenScope = (typeof SCOPES)[number];

interface Token {
  id: string;
  user: string;
  scopes: TokenScope[];
  hash: string;
  createdAt: string;
  expiresAt?: string | undefined;
  /** A revoked token stays listed, so that revoking the last one does not switch authentication off. */
  revokedAt?: string;
}

const PREFIX = "token/";

/** The secret is shown once; only its hash is kept. */
export async function createToken(
  store: StateStore,
  user: string,
  scopes: TokenScope[],
  expiresAt?: string,
): Promise<{ secret: string; token: Token }> {
  const id = randomBytes(4).toString("hex");
  const secret = `troupe_${id}_${randomBytes(32).toString("base64url")}`;
  const token = { id, user, scopes, hash: digest(secret, 64), createdAt: new Date().toISOString(), expiresAt };
  await store.update(PREFIX + id, () => token);
  return { secret, token };
}

export async function listTokens(store: StateStore): Promise<Token[]> {
  return (await store.list<Token>(PREFIX)).map(([, token]) => token);
}

export async function revokeToken(store: StateStore, id: string): Promise<void> {
  const revoked = await store.update<Token>(
    PREFIX + id,
    (token) => token && { revokedAt: new Date().toISOString(), ...token },
  );
  if (!revoked) throw new Failure("NOT_FOUND", `There is no token "${id}".`, "troupe token list shows their ids.");
}

export async function liveToken(store: StateStore, id: string): Promise<Token | undefined> {
  const token = await store.get<Token>(PREFIX + id);
  return token && !token.revokedAt && !(Date.parse(token.expiresAt ?? "") <= Date.now()) ? token : undefined;
}

export async function tokenFor(store: StateStore, secret: string): Promise<Token | undefined> {
  const id = /^troupe_([0-9a-f]{8})_/.exec(secret)?.[1];
  const token = id ? await liveToken(store, id) : undefined;
  return token?.hash === digest(secret, 64) ? token : undefined;
}

/** Takes `troupe:read` or `read`. Other scopes are some other service's. */
export function scopesIn(names: string[]): TokenScope[] {
  return SCOPES.filter((scope) => names.includes(scope) || names.includes(`troupe:${scope}`));
}
