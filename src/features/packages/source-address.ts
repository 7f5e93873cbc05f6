import { join } from "node:path";
import { invalidInput, notFound } from "../../base/failure.ts";
import { expandPath } from "../../settings/places.ts";
import { statIfPresent } from "../../storage/files.ts";

/** What a person's words for a source mean. */
export interface SourceAddress {
  kind: "path" | "archive" | "git";
  /** A path on this machine, or the address that git takes. */
  location: string;
  /** A branch, tag or commit. In a link a path may follow it, and only the repository knows where that starts. */
  ref?: string | undefined;
  /** Set when `ref` may be a heading of the page that the link was copied from. */
  mayBeAnchor?: boolean;
  /** The file or folder within the archive or repository. */
  inner: string;
  /** A spelling that means the same from any folder. */
  origin: string;
}

type InRepository = Pick<SourceAddress, "location" | "ref" | "mayBeAnchor" | "inner">;

const HOSTS: Record<string, string> = { gitlab: "https://gitlab.com", bitbucket: "https://bitbucket.org" };
/** The pages of a repository that name a revision, on GitHub, GitLab, Gitea and Bitbucket. */
const REVISION_PAGE =
  /^(?:(?:src|raw)\/(?:branch|tag|commit)|releases\/tag|tree|blob|raw|blame|edit|commits?|src|tags|releases)\/(.+)$/;
const OTHER_PAGE = /^(issues|pulls|releases|tags|branches|actions|wiki|discussions|commits|src)(\/\d+)?$/;

/**
 * The one parser of sources: a file, folder or zip, a git address, `owner/repo[/path]` on GitHub, or a link from a
 * browser. `#REF` or `@REF` names a revision, and `#REF:PATH` or `#:PATH` a part of any repository or zip.
 */
export function parseSource(source: string, cwd: string, githubUrl: string): SourceAddress {
  const text = source.trim();
  const whole = expandPath(source, cwd);
  if (statIfPresent(whole)) return { kind: kindOf(whole), location: whole, inner: "", origin: whole };
  const [, address = "", fragment = ""] = /^([^#]*)#?(.*)$/s.exec(text) ?? [];
  const [, ref = "", path = ""] = /^([^:]*):?(.*)$/s.exec(fragment) ?? [];
  const local = expandPath(address, cwd);
  if (address && fragment && statIfPresent(local)) {
    const kind = kindOf(local) === "archive" ? "archive" : "git";
    return checked({ kind, location: local, ref: ref || undefined, inner: path, origin: `${local}#${fragment}` });
  }
  const github = githubUrl.replace(/\/+$/, "");
  const url = spelledOut(address, github, cwd);
  if (!url) throw notFound(`There is no file or folder at ${whole}.`, "Give a path, a git address, or owner/repo.");
  const found = inRepository(url, github);
  // After a link to a revision, the fragment is a heading or a line.
  const named = found.ref || /\?tab=/.test(url) ? {} : { ref: decoded(ref) || undefined };
  return checked({
    kind: "git",
    ...found,
    ...named,
    mayBeAnchor: !found.ref && /^https?:/.test(address) && !/\.git\/?$/.test(address) && /^[a-z-]+$/.test(fragment),
    inner: [found.inner, found.ref && ref ? "" : path].filter(Boolean).join("/"),
    origin: fragment ? `${url}#${fragment}` : url,
  });
}

function kindOf(path: string): SourceAddress["kind"] {
  if (statIfPresent(path)?.isFile()) return /\.(zip|skill)$/i.test(path) ? "archive" : "path";
  return statIfPresent(join(path, "objects")) && statIfPresent(join(path, "HEAD")) ? "git" : "path";
}

/** The address in full, or undefined if it can only be a path. */
function spelledOut(address: string, github: string, cwd: string): string | undefined {
  const [, host, rest] = /^(github|gh|gitlab|bitbucket):(?!\/\/)(.+)$/.exec(address) ?? [];
  if (host) return `${HOSTS[host] ?? github}/${rest}`;
  if (/^(\w[\w+]*:\/\/|[\w.-]+@[\w.-]+:)/.test(address)) return address.replace(/^git\+/, "");
  const [first = "", second = "", ...more] = address.replace(/\/$/, "").split("/");
  // A mistyped path into a folder that is here must not be sent to a server.
  if (more.length > 0 && statIfPresent(join(cwd, first))) return undefined;
  if (/^([a-z\d-]+\.)+[a-z]{2,}$/i.test(first) && more.length > 0) return `https://${address}`;
  const isShorthand = /^\w[\w-]*$/.test(first) && /^[\w.-]+(@.+)?$/.test(second);
  return isShorthand && !/\.(md|mdc|ya?ml|toml|json|zip)$/i.test(second) ? `${github}/${address}` : undefined;
}

function inRepository(url: string, github: string): InRepository {
  const [page = "", query] = url.split("?");
  const link = page.replace(/\/+$/, "").replace(/^https?:\/\/(www\.)?github\.com\//i, "https://github.com/");
  const raw = /^https:\/\/raw\.githubusercontent\.com\/([^/]+\/[^/]+)\/(.+)$/.exec(link);
  if (raw) return { location: `https://github.com/${raw[1]}`, ref: decoded(raw[2] ?? ""), inner: "" };
  if (link.includes("/_git/")) {
    const params = new URLSearchParams(query);
    return { location: link, ref: params.get("version")?.slice(2), inner: params.get("path") ?? "" };
  }
  const [, project, gitlabPage] = /^(.+?)\/-\/(.+)$/.exec(link) ?? [];
  if (project && gitlabPage) return { location: project, ref: revisionOn(gitlabPage), inner: "" };
  const hub = [github, "https://github.com"].find((one) => link.startsWith(`${one}/`));
  const host = hub ?? /^https?:\/\/[^/]+/.exec(link)?.[0];
  const [, repository, rest = ""] = (host && /^\/([^/]+\/[^/@]+)\/?(.*)$/.exec(link.slice(host.length))) || [];
  const location = `${host}/${repository}`;
  const ref = rest.endsWith(".git") ? undefined : revisionOn(rest);
  if (repository && ref) return { location, ref, inner: "" };
  if (repository && hub) {
    const [, inner = "", at] = /^(.*?)(?:(?<!\/)@(.+))?$/.exec(rest) ?? [];
    return { location, ref: at && decoded(at), inner: OTHER_PAGE.test(inner) ? "" : decoded(inner) };
  }
  const [, before, at] = /^((?:\w[\w+]*:\/\/[^/]*\/|[^/:]+:(?!\/\/)).*?[^/])@(.+)$/.exec(link) ?? [];
  return { location: before ?? link, ref: at, inner: "" };
}

function revisionOn(page: string): string | undefined {
  const [, kind, number] = /^(pull|merge_request)s?\/(\d+)(\/|$)/.exec(page) ?? [];
  if (kind) return `refs/${kind === "pull" ? "pull" : "merge-requests"}/${number}/head`;
  const archived = /^archive\/(?:(refs\/.+)|([^/]+)(?:\/.+)?)\.(?:zip|tar\.gz)$/.exec(page);
  const ref = archived?.[1] ?? archived?.[2] ?? REVISION_PAGE.exec(page)?.[1];
  return ref && decoded(ref);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function checked(address: SourceAddress): SourceAddress {
  const { ref = "", inner } = address;
  if (`${ref}/${inner}`.split(/[/\\]/).includes(".."))
    throw invalidInput("The path leads outside the repository.", "Check the address.");
  if (/^-|\p{Cc}/u.test(ref)) throw invalidInput("That is not a branch, tag or commit.", "Check the address.");
  return address;
}
