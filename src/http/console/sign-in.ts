import { randomBytes } from "node:crypto";
import { USER_LIMITS } from "../../base/limits.ts";
import { digest } from "../../storage/files.ts";
import type { StateStore } from "../../storage/state-store.ts";

export interface SignedIn {
  user: string;
  /** The access token that it was made from, whose revocation ends it. */
  tokenId?: string | undefined;
}

export const SESSION_MS = 12 * 3_600_000;
const TICKET_MS = 10 * 60_000;

/** A secret that is good for one sign-in to the console. Only its hash is stored. */
export function issueTicket(store: StateStore, who: SignedIn): Promise<string> {
  return issue(store, "ticket", who, TICKET_MS);
}

/** Redeems a ticket, which works once. */
export async function redeemTicket(store: StateStore, ticket: string): Promise<SignedIn | undefined> {
  let who: SignedIn | undefined;
  await store.update<SignedIn>(keyOf("ticket", ticket), (stored) => {
    who = stored;
    return undefined;
  });
  return who;
}

/** Past the limit, the user's oldest sign-in ends. */
export async function openSession(store: StateStore, who: SignedIn): Promise<string> {
  const secret = await issue(store, "session", who, SESSION_MS);
  let ended: string[] = [];
  const add = (keys: string[] = []): string[] => {
    const all = [...keys, keyOf("session", secret)];
    ended = all.splice(0, all.length - USER_LIMITS.consoleSessions);
    return all;
  };
  await store.update(`console-sessions/${encodeURIComponent(who.user)}`, add, SESSION_MS);
  for (const key of ended) await store.update(key, () => undefined);
  return secret;
}

export function sessionOf(store: StateStore, secret: string): Promise<SignedIn | undefined> {
  return store.get<SignedIn>(keyOf("session", secret));
}

export async function endSession(store: StateStore, secret: string): Promise<void> {
  await store.update(keyOf("session", secret), () => undefined);
}

async function issue(store: StateStore, kind: string, who: SignedIn, lifeMs: number): Promise<string> {
  const secret = randomBytes(32).toString("base64url");
  await store.update(keyOf(kind, secret), () => who, lifeMs);
  return secret;
}

function keyOf(kind: string, secret: string): string {
  return `console-${kind}/${digest(secret, 64)}`;
}
