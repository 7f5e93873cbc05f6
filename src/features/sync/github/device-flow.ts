import { unavailable } from "../../../base/failure.ts";
import { asNumber, asText, type Fields } from "../../../base/fields.ts";
import type { StateStore } from "../../../storage/state-store.ts";
import type { Credentials } from "./credentials.ts";

/** A sign-in that waits for the person. It is saved, so that any later process can finish it. */
export interface PendingLogin {
  clientId: string;
  deviceCode: string;
  userCode: string;
  verificationUri: string;
  intervalMs: number;
  nextPollAt: number;
  expiresAt: number;
  /** GitHub's reason for ending it without a token. */
  error?: string;
}

const KEY = "github-login";
const SLOW_DOWN_MS = 5000;

export class DeviceFlow {
  constructor(
    private readonly store: StateStore,
    private readonly credentials: Credentials,
  ) {}

  async state(): Promise<PendingLogin | undefined> {
    const login = await this.store.get<PendingLogin>(KEY);
    return login && !login.error && login.expiresAt < Date.now() ? { ...login, error: "expired_token" } : login;
  }

  async start(clientId: string): Promise<PendingLogin> {
    const reply = await this.credentials.post("/login/device/code", { client_id: clientId, scope: "repo" });
    if (!reply.device_code)
      throw unavailable(
        `GitHub refused to start the sign-in (${asText(reply.error) || "no reason given"}).`,
        "Check github.client_id, and that the OAuth app has device flow enabled.",
      );
    const intervalMs = (asNumber(reply.interval) ?? 5) * 1000;
    const login = {
      clientId,
      deviceCode: asText(reply.device_code),
      userCode: asText(reply.user_code),
      verificationUri: asText(reply.verification_uri),
      intervalMs,
      nextPollAt: Date.now() + intervalMs,
      expiresAt: Date.now() + (asNumber(reply.expires_in) ?? 900) * 1000,
    };
    await this.store.update(KEY, () => login);
    return login;
  }

  async cancel(): Promise<void> {
    await this.store.update(KEY, () => undefined);
  }

  /** Polls until the sign-in ends. In the `background`, waiting does not keep the process alive. */
  async finish(background: boolean): Promise<void> {
    for (let login = await this.state(); login && !login.error; login = await this.state()) {
      const wait = Math.max(login.nextPollAt - Date.now(), 10);
      await new Promise((resolve) => (background ? setTimeout(resolve, wait).unref() : setTimeout(resolve, wait)));
      await this.pollIfDue();
    }
  }

  /** Each poll is claimed in the store, so that several processes together keep to GitHub's interval. */
  async pollIfDue(): Promise<void> {
    let due = false;
    const login = await this.store.update<PendingLogin>(KEY, (stored) => {
      due = stored !== undefined && !stored.error && stored.nextPollAt <= Date.now() && stored.expiresAt > Date.now();
      return stored && due ? { ...stored, nextPollAt: Date.now() + stored.intervalMs } : stored;
    });
    if (!due || !login) return;
    const grant = {
      client_id: login.clientId,
      device_code: login.deviceCode,
      grant_type: "urn:ietf:params:oauth:grant-type:device_code",
    };
    const reply = await this.credentials.post("/login/oauth/access_token", grant).catch((): Fields => ({}));
    if (reply.access_token) this.credentials.save(reply, login.clientId);
    await this.store.update<PendingLogin>(KEY, (stored) => {
      if (stored?.deviceCode !== login.deviceCode) return stored;
      if (reply.access_token) return undefined;
      if (reply.error !== "slow_down")
        return reply.error && reply.error !== "authorization_pending"
          ? { ...stored, error: asText(reply.error) }
          : stored;
      const intervalMs = Math.max(stored.intervalMs + SLOW_DOWN_MS, (asNumber(reply.interval) ?? 0) * 1000);
      return { ...stored, intervalMs, nextPollAt: Date.now() + intervalMs };
    });
  }
}
