import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { git } from "./git.ts";
import { scratchFolder } from "./world.ts";

export const TOKEN = "fake-token-for-loopback";

export async function listen(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  const stop = () => server.close().closeAllConnections();
  onTestFinished(stop);
  return { url: `http://127.0.0.1:${server.address().port}`, stop, server };
}

/** A stand-in for GitHub that gives its documented replies, with real git behind `git http-backend`. */
export async function fakeGitHub(library = {}) {
  const root = scratchFolder();
  const state = {
    repositories: {},
    pulls: [],
    branches: {},
    grants: [],
    requests: [],
    polls: [],
    failures: [],
    beforePush: undefined,
  };
  let isForked = false;

  async function serveGit(request, response, { pathname, search }, body) {
    if (request.headers.authorization !== `Basic ${btoa(`x-access-token:${TOKEN}`)}`)
      return response.writeHead(401, { "www-authenticate": "Basic" }).end();
    if (search.includes("git-receive-pack")) await state.beforePush?.();
    const {
      "content-type": CONTENT_TYPE,
      "content-encoding": HTTP_CONTENT_ENCODING,
      "git-protocol": GIT_PROTOCOL,
    } = request.headers;
    const cgi = {
      PATH_INFO: pathname,
      QUERY_STRING: search.slice(1),
      REQUEST_METHOD: request.method,
      CONTENT_TYPE,
      HTTP_CONTENT_ENCODING,
      GIT_PROTOCOL,
    };
    const backend = spawn("git", ["http-backend"], {
      env: { PATH: process.env.PATH, GIT_PROJECT_ROOT: root, GIT_HTTP_EXPORT_ALL: "1", REMOTE_USER: "sailor", ...cgi },
    });
    backend.stdin.on("error", () => {}).end(body);
    const output = await buffer(backend.stdout);
    const split = output.indexOf("\r\n\r\n");
    const headers = Object.fromEntries(
      output
        .subarray(0, split)
        .toString()
        .split("\r\n")
        .map((line) => line.split(": ")),
    );
    response.writeHead(Number.parseInt(headers.Status ?? "200", 10), headers).end(output.subarray(split + 4));
  }

  async function answer(route, request, query, body) {
    if (route === "GET /index.json") return [200, { version: "2.0.0", index: indexOf(library) }];
    if (route === "POST /login/device/code")
      return [
        200,
        {
          device_code: "device",
          user_code: "ABCD-1234",
          verification_uri: `${url}/login/device`,
          expires_in: 900,
          interval: 0.05,
        },
      ];
    if (route === "POST /login/oauth/access_token") {
      state.grants.push(Object.fromEntries(new URLSearchParams(body.toString())));
      return [200, state.polls.shift() ?? { error: "authorization_pending" }];
    }
    const token = request.headers.authorization?.split(" ")[1];
    const file = library[route.split("/contents/")[1]];
    if (file && (token ?? TOKEN) === TOKEN)
      return [200, { encoding: "base64", content: Buffer.from(file).toString("base64") }];
    if (token !== TOKEN) return [401, { message: "Bad credentials" }];
    if (state.failures.length) return state.failures.shift();
    if (route === "GET /api/v3/user") return [200, { login: "sailor" }];
    if (route === "POST /api/v3/user/repos") {
      const { name, private: isPrivate = false } = JSON.parse(body);
      await git(root, "init", "-q", "--bare", "-b", "main", `sailor/${name}.git`);
      state.repositories[name] = {
        full_name: `sailor/${name}`,
        private: isPrivate,
        clone_url: `${url}/sailor/${name}.git`,
        html_url: `${url}/sailor/${name}`,
      };
      return [201, state.repositories[name]];
    }
    if (/repos\/\w+\/collection/.test(route)) return collection(route, query, JSON.parse(body.toString() || "{}"));
    const repository = state.repositories[route.replace("GET /api/v3/repos/sailor/", "")];
    return repository ? [200, repository] : [404, { message: "Not Found" }];
  }

  /** The collection's repository, which the user cannot push to, and their fork, which is not ready at once. */
  function collection(route, query, sent) {
    const [, method, owner, rest] = /^(\w+) .*?repos\/(\w+)\/collection\/?(.*)/.exec(route);
    const found = (value) => (value ? [200, value] : [404, { message: "Not Found" }]);
    const path = rest.replace("contents/", "");
    if (owner !== "sailor") {
      if (!rest) return [200, { default_branch: "develop", permissions: { push: false } }];
      if (rest === "forks") return [202, { full_name: "sailor/collection" }];
      if (rest !== "pulls") return found(rest === "git/ref/heads/develop" && { object: { sha: "tip" } });
      if (method === "GET") return [200, state.pulls.filter(({ head }) => head === query.get("head"))];
      state.pulls.push({ ...sent, html_url: `${url}/pull/${state.pulls.length}` });
      return [201, state.pulls.at(-1)];
    }
    if (!isForked) {
      isForked = true;
      return [409, { message: "Git Repository is empty." }];
    }
    if (rest.startsWith("git/ref/")) return found(state.branches[rest.replace("git/ref/heads/", "")]);
    if (rest === "git/refs") return [201, (state.branches[sent.ref.replace("refs/heads/", "")] = {})];
    if (method === "GET") return found(state.branches[query.get("ref")][path]);
    if (state.branches[sent.branch][path]?.sha !== sent.sha) return [422, { message: "sha wasn't supplied" }];
    state.branches[sent.branch][path] = { content: sent.content, sha: String(state.requests.length) };
    return [201, {}];
  }

  const { url, stop } = await listen(async (request, response) => {
    const address = new URL(request.url, "http://127.0.0.1");
    const body = await buffer(request);
    const route = `${request.method} ${address.pathname}`;
    state.requests.push(route);
    if (address.pathname.includes(".git/")) return serveGit(request, response, address, body);
    if (library[address.pathname.slice(1)]) return response.end(library[address.pathname.slice(1)]);
    const [status, json, headers] = await answer(route, request, address.searchParams, body);
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(json));
  });
  return {
    url,
    root,
    state,
    stop,
    env: {
      TROUPE_GITHUB_URL: url,
      // As in a job of an Enterprise Server, which is what makes GITHUB_TOKEN count for this host.
      GITHUB_TOKEN: TOKEN,
      TROUPE_GITHUB_CLIENT_ID: "app",
      TROUPE_COLLECTION_SOURCES: `${url}/index.json`,
    },
  };
}

function indexOf(library) {
  const index = {};
  for (const [path, text] of Object.entries(library)) {
    const [, type, file] = path.split("/");
    const sha = createHash("sha256").update(text).digest("hex").slice(0, 16);
    (index[type] ??= []).push({
      path,
      type,
      name: file.replace(".md", ""),
      description: /description: (.*)/.exec(text)?.[1],
      license: /license: (.*)/.exec(text)?.[1],
      tags: [],
      sha,
    });
  }
  return index;
}
