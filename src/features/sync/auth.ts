import { Failure, invalidInput } from "../../base/failure.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, planned, withoutEffect } from "../../pipeline/operation.ts";
import { flag, text } from "../../pipeline/parameters.ts";
import { change } from "../system/index.ts";
import { DeviceFlow, type PendingLogin } from "./github/device-flow.ts";
import { credentialsOf, gitHubAs } from "./remote.ts";

const COMMON = { category: "GitHub Authentication" } as const;

export const setupGithubAuth = operation({
  ...COMMON,
  name: "setup_github_auth",
  endpoint: "create",
  safety: { permission: "once", writes: true, localOnly: true, equivalents: [] },
  description: "Start signing in to GitHub. Show the person the code and address that it returns.",
  params: {},
  example: {},
  async handle(_params, call) {
    const flow = flowOf(call);
    const clientId = call.settings.get("github.client_id");
    if (!clientId)
      throw invalidInput(
        "Signing in this way needs the client id of a GitHub OAuth app.",
        `Set one with configure_oauth. Or skip this: Troupe also uses ${credentialsOf(call).variables.join(", ")}, the gh command's login, and git's own credentials.`,
      );
    return planned({
      summary: "Start signing in to GitHub",
      finish: () => ({}),
      async deliver() {
        const waiting = await flow.state();
        const login = waiting && !waiting.error && waiting.clientId === clientId ? waiting : await flow.start(clientId);
        if (login !== waiting && call.caller.door !== "cli") flow.finish(true).catch(() => {});
        return {
          ...describe(login),
          message: "The person enters the code at that address. check_github_auth says when it is done.",
        };
      },
    });
  },
});

export const checkGithubAuth = operation({
  ...COMMON,
  name: "check_github_auth",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: true, equivalents: [] },
  description: "Whether Troupe is signed in to GitHub, as whom, and how.",
  params: {},
  example: {},
  async prepare(_params, call) {
    const flow = flowOf(call);
    await flow.pollIfDue();
    const credential = await credentialsOf(call).find();
    if (!credential) return { authenticated: false, ...describe(await flow.state()) };
    const { source } = credential;
    try {
      const username = await (await gitHubAs(call, credential)).login();
      return { authenticated: true, status: "signed_in", source, username };
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return { authenticated: false, status: "unverified", source, reason: `${error.message} ${error.hint}` };
    }
  },
  handle: (_params, _call, state) => state,
});

export const oauthHelperStatus = operation({
  ...COMMON,
  name: "oauth_helper_status",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: true, equivalents: [] },
  description: "The state of a sign-in that waits for the person.",
  params: { verbose: flag.optional() },
  example: {},
  async handle({ verbose }, call) {
    const login = await flowOf(call).state();
    return {
      ...describe(login),
      ...(verbose &&
        login && { pollSeconds: login.intervalMs / 1000, nextPollAt: new Date(login.nextPollAt).toISOString() }),
    };
  },
});

export const configureOauth = operation({
  ...COMMON,
  name: "configure_oauth",
  endpoint: "create",
  safety: { permission: "once", writes: true, localOnly: true, equivalents: [] },
  description: "Show or set the client id of the GitHub OAuth app to sign in with.",
  params: { client_id: text.regex(/^[\w.-]{1,100}$/).optional() },
  example: {},
  handle: ({ client_id }, call) =>
    client_id
      ? change(call, [["github.client_id", client_id]])
      : withoutEffect("Show the client id", { client_id: call.settings.get("github.client_id") || null }),
});

export const clearGithubAuth = operation({
  ...COMMON,
  name: "clear_github_auth",
  endpoint: "delete",
  safety: { permission: "each", writes: true, localOnly: true, equivalents: [] },
  neverElevated: true,
  description: "Forget the GitHub token that Troupe stored.",
  params: {},
  example: {},
  handle: (_params, call) =>
    planned({
      summary: "Forget the stored GitHub token",
      async finish() {
        const credentials = credentialsOf(call);
        await flowOf(call).cancel();
        credentials.forget();
        const other = await credentials.find();
        return {
          cleared: true,
          message: other
            ? `Troupe's own token is gone, but the one from ${other.source} is still used.`
            : "Signed out. To revoke the token too, use GitHub's application settings.",
        };
      },
    }),
});

export function flowOf(from: Pick<Call, "workspace" | "services">): DeviceFlow {
  return new DeviceFlow(from.workspace.store, credentialsOf(from));
}

function describe(login: PendingLogin | undefined) {
  if (!login) return { status: "none" };
  if (login.error) return { status: "failed", reason: login.error, message: "Start again with setup_github_auth." };
  return {
    status: "pending",
    user_code: login.userCode,
    verification_uri: login.verificationUri,
    expiresAt: new Date(login.expiresAt).toISOString(),
  };
}
