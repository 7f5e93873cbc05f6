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
  const state = { repositories: {}, issues: [], requests: [], polls: [], failures: [], beforePush: undefined };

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
    if (route === "POST /login/oauth/access_token")
      return [200, state.polls.shift() ?? { error: "authorization_pending" }];
    const file = library[route.split("/contents/")[1]];
    if (file) return [200, { encoding: "base64", content: Buffer.from(file).toString("base64") }];
    if (request.headers.authorization?.split(" ")[1] !== TOKEN) return [401, { message: "Bad credentials" }];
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
    if (/^POST .*\/issues$/.test(route))
      return [
        201,
        state.issues[state.issues.push({ ...JSON.parse(body), html_url: `${url}/issues/${state.issues.length}` }) - 1],
      ];
    if (route.endsWith("/issues")) {
      const page = Number(query.get("page") ?? 1);
      const link = page < state.issues.length ? { link: `<${url}${route.slice(4)}?page=${page + 1}>; rel="next"` } : {};
      return [200, state.issues.slice(page - 1, page), link];
    }
    const repository = state.repositories[route.replace("GET /api/v3/repos/sailor/", "")];
    return repository ? [200, repository] : [404, { message: "Not Found" }];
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
      tags: [],
      sha,
    });
  }
  return index;
}
