import { DAY_MS } from "../../elements/format/dates.ts";
import { ENDPOINTS } from "../../elements/policy.ts";
import { createToken, listTokens, revokeToken, SCOPES, scopesIn } from "../../http/tokens.ts";
import { Misuse } from "../command.ts";
import { columns, warn } from "../output.ts";
import { type Session, withSession } from "../session.ts";

export const token = withSession(async (session, { args: [action, subject] }) => {
  const { store } = session.troupe.workspace;
  if (action === "create" && subject?.trim()) return create(session, subject);
  if (action === "revoke" && subject) {
    await revokeToken(store, subject);
    return session.report({ revoked: subject }, () => "Revoked.");
  }
  if (action !== "list") throw new Misuse("Usage: troupe token create USER | list | revoke ID");
  const items = (await listTokens(store)).map(({ hash: _hash, ...rest }) => rest);
  const rows = items.map(({ id, user, scopes, expiresAt, revokedAt }) => [
    id,
    user,
    scopes.join(","),
    revokedAt ? "revoked" : expiresAt ? `until ${expiresAt}` : "",
  ]);
  session.report({ items }, () => columns(rows) || "There are no tokens.");
});

async function create(session: Session, user: string): Promise<void> {
  const { option } = session.invocation;
  const { store } = session.troupe.workspace;
  const names = option("scopes")?.split(/[\s,]+/) ?? [...ENDPOINTS];
  if (names.some((name) => scopesIn([name]).length === 0))
    throw new Misuse(`--scopes takes some of ${SCOPES.join(",")}.`);
  const days = option("days") === undefined ? undefined : Number(option("days"));
  if (days !== undefined && !(days > 0 && days <= 36_500)) throw new Misuse("--days takes a number above 0.");
  if ((await listTokens(store)).length === 0)
    warn("This is the first token. From its next start, troupe serve --http requires one.");
  const expiresAt = days === undefined ? undefined : new Date(Date.now() + days * DAY_MS).toISOString();
  const { secret, token: made } = await createToken(store, user, scopesIn(names), expiresAt);
  session.report({ token: secret, id: made.id, user, scopes: made.scopes, expiresAt: made.expiresAt }, () => secret);
}
