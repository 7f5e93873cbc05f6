import { Octokit } from "@octokit/core";
import { paginateRest } from "@octokit/plugin-paginate-rest";
import { retry } from "@octokit/plugin-retry";
import { throttling } from "@octokit/plugin-throttling";
import { Failure, messageOf, unavailable } from "../../../base/failure.ts";
import { asFields, asText } from "../../../base/fields.ts";
import type { Settings } from "../../../settings/settings.ts";

export interface RemoteRepository {
  full_name: string;
  clone_url: string;
  html_url: string;
  private: boolean;
}

const Client = Octokit.plugin(paginateRest, retry, throttling);
const LONGEST_WAIT_SECONDS = 20;
const REQUEST_MS = 20_000;
/** A write that failed may still have happened, so it is not sent again blindly. */
const ONCE = { retries: 0 };

/** The few calls that Troupe makes to GitHub's REST API. */
export class GitHub {
  private readonly client: InstanceType<typeof Client>;

  constructor(settings: Settings, token: string | undefined) {
    const url = settings.get("github.url").replace(/\/+$/, "");
    const baseUrl =
      settings.get("github.api_url") || (url === "https://github.com" ? "https://api.github.com" : `${url}/api/v3`);
    const waitIfShort = (seconds: number, _options: object, _client: unknown, tries: number): boolean =>
      seconds <= LONGEST_WAIT_SECONDS && tries < 2;
    const quiet = (): void => {};
    this.client = new Client({
      baseUrl: baseUrl.replace(/\/+$/, ""),
      auth: token,
      userAgent: "troupe-mcp",
      log: { debug: quiet, info: quiet, warn: quiet, error: quiet },
      retry: { retries: 2 },
      throttle: { onRateLimit: waitIfShort, onSecondaryRateLimit: waitIfShort },
      request: {
        fetch: (input: string, init: RequestInit) => fetch(input, { ...init, signal: AbortSignal.timeout(REQUEST_MS) }),
      },
    });
  }

  login(): Promise<string> {
    return withGitHubErrors(async () => (await this.client.request("GET /user")).data.login);
  }

  repository(owner: string, repo: string): Promise<RemoteRepository | undefined> {
    const found = this.client.request("GET /repos/{owner}/{repo}", { owner, repo }).then(({ data }) => data);
    return withGitHubErrors(() => found.catch((error) => (error.status === 404 ? undefined : Promise.reject(error))));
  }

  createRepository(name: string, isPrivate: boolean, description: string): Promise<RemoteRepository> {
    const settings = { name, private: isPrivate, description, auto_init: true, request: ONCE };
    return withGitHubErrors(async () => (await this.client.request("POST /user/repos", settings)).data);
  }

  file(repository: string, path: string): Promise<Buffer> {
    const [owner = "", repo = ""] = repository.split("/");
    const route = `GET /repos/{owner}/{repo}/contents/${path.split("/").map(encodeURIComponent).join("/")}`;
    return withGitHubErrors(async () =>
      Buffer.from(asText(asFields((await this.client.request(route, { owner, repo })).data).content), "base64"),
    );
  }

  /** Opens an issue, unless this user already has an open one with the title. */
  openIssue(
    repository: string,
    creator: string,
    issue: { title: string; body: string; labels: string[] },
  ): Promise<{ url: string; existed: boolean }> {
    const [owner = "", repo = ""] = repository.split("/");
    return withGitHubErrors(async () => {
      const open = await this.client.paginate("GET /repos/{owner}/{repo}/issues", {
        owner,
        repo,
        creator,
        per_page: 100,
      });
      const existing = open.find(({ title }) => title === issue.title);
      const { html_url } =
        existing ??
        (await this.client.request("POST /repos/{owner}/{repo}/issues", { owner, repo, ...issue, request: ONCE })).data;
      return { url: html_url, existed: existing !== undefined };
    });
  }
}

async function withGitHubErrors<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const { status, response } = asFields(error);
    const headers = asFields(asFields(response).headers);
    if (status === 401)
      throw unavailable(
        "GitHub does not accept the token.",
        "It may have expired. Sign in again with troupe login, or replace GITHUB_TOKEN.",
      );
    if (headers["retry-after"] || (status !== 404 && headers["x-ratelimit-remaining"] === "0")) {
      const until = headers["retry-after"]
        ? Date.now() + Number(headers["retry-after"]) * 1000
        : Number(headers["x-ratelimit-reset"]) * 1000;
      throw unavailable(
        "GitHub's rate limit is used up.",
        `Try again after ${new Date(until || Date.now() + 60_000).toISOString()}. Signing in raises the limit.`,
      );
    }
    throw new Failure(
      status === 404 ? "NOT_FOUND" : "UNAVAILABLE",
      `GitHub could not do it: ${messageOf(error).slice(0, 300)}.`,
      "Check your connection, and that the token has the repo scope.",
    );
  }
}
