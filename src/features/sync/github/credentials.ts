import { rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Settings } from "../../../settings/settings.ts";
import { readIfPresent, writeDurably } from "../../../storage/files.ts";

export interface Credential {
  token: string;
  source: "GITHUB_TOKEN" | "troupe login" | "gh";
}

const GH_MS = 5000;

/** Where a GitHub token comes from, and the one file in which Troupe may keep one. */
export class Credentials {
  private readonly file: string;

  constructor(
    home: string,
    private readonly settings: Settings,
  ) {
    this.file = join(home, "github-token");
  }

  get url(): string {
    return this.settings.get("github.url").replace(/\/+$/, "");
  }

  async find(): Promise<Credential | undefined> {
    const { env } = this.settings;
    const fromEnvironment = (env.GITHUB_TOKEN || env.GH_TOKEN)?.trim();
    if (fromEnvironment) return { token: fromEnvironment, source: "GITHUB_TOKEN" };
    // A stored token goes only to the host that issued it.
    const [issuer, stored] = readIfPresent(this.file)?.toString().split("\n") ?? [];
    if (stored && issuer === this.url) return { token: stored, source: "troupe login" };
    const { execFile } = await import("node:child_process");
    const gh = await promisify(execFile)("gh", ["auth", "token", "--hostname", new URL(this.url).host], {
      env,
      timeout: GH_MS,
    }).catch(() => undefined);
    return gh?.stdout.trim() ? { token: gh.stdout.trim(), source: "gh" } : undefined;
  }

  save(token: string): void {
    writeDurably(this.file, Buffer.from(`${this.url}\n${token}\n`), 0o600);
  }

  forget(): void {
    rmSync(this.file, { force: true });
  }

  /** What git needs to use the token with this remote. Nothing for another host, where the user's own credentials apply. */
  async gitConfigFor(remote: string): Promise<Record<string, string>> {
    const credential = remote.startsWith(`${this.url}/`) ? await this.find() : undefined;
    return credential
      ? {
          // When the token is refused, git would fetch the user's saved login, blame it for the refusal and erase it.
          [`credential.${this.url}.helper`]: "",
          [`http.${this.url}/.extraHeader`]: `Authorization: Basic ${Buffer.from(`x-access-token:${credential.token}`).toString("base64")}`,
        }
      : {};
  }
}
