import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { Failure, invalidInput, messageOf, notFound, tooLarge } from "../../base/failure.ts";
import { inMebibytes, LIMITS } from "../../base/limits.ts";
import { expandPath } from "../../settings/places.ts";
import type { Environment } from "../../settings/settings.ts";
import { isInside, statIfPresent } from "../../storage/files.ts";

/** Something to import from, as files on this machine. */
export interface FetchedSource {
  path: string;
  /** How to find it again. */
  origin: string;
  dispose(): void;
}

const ARCHIVE_BYTES = 256 * 1024 * 1024;
const ARCHIVE_FILES = 20_000;

/** Takes a file, folder, zip, git address, or `owner/repo` on GitHub. */
export async function fetchSource(
  source: string,
  cwd: string,
  env: Environment,
  githubUrl: string,
): Promise<FetchedSource> {
  const local = expandPath(source, cwd);
  const stats = statIfPresent(local);
  const isZip = stats?.isFile() && /\.(zip|skill)$/i.test(local);
  const isBareRepository =
    stats?.isDirectory() && statIfPresent(join(local, "objects")) && statIfPresent(join(local, "HEAD"));
  if (stats && !isZip && !isBareRepository) return { path: local, origin: local, dispose: () => {} };
  const shorthand = /^\w[\w-]*\/[\w.-]+$/.test(source) && !/\.(md|ya?ml|zip)$/i.test(source);
  if (!stats && !shorthand && !/^(\w[\w+]*:\/\/|[\w.-]+@[\w.-]+:)/.test(source))
    throw notFound(`There is no file or folder at ${local}.`, "Give a path, a git address, or owner/repo.");
  const origin = stats ? local : shorthand ? `${githubUrl}/${source}` : source;
  const scratch = mkdtempSync(join(tmpdir(), "troupe-import-"));
  const dispose = (): void => rmSync(scratch, { recursive: true, force: true });
  try {
    return { path: await (isZip ? unzip(local, scratch) : clone(origin, scratch, env)), origin, dispose };
  } catch (error) {
    dispose();
    throw error;
  }
}

async function clone(address: string, scratch: string, env: Environment): Promise<string> {
  const { checkRemote, openGit } = await import("../../storage/git.ts");
  checkRemote(address);
  const [, url = address, branch, inner = ""] =
    /^(https?:\/\/[^/]+\/[^/]+\/[^/]+)\/(?:tree|blob)\/([^/]+)(?:\/(.*))?$/.exec(address) ?? [];
  const folder = join(scratch, basename(url).replace(/\.git$|[^\w.-]|^\.+/g, "") || "repository");
  // Links become plain files, so nothing in the repository can point at a file of the user's.
  const git = openGit({ cwd: scratch, env, config: { "core.symlinks": "false" } });
  await git(["clone", "--quiet", "--depth", "1", ...(branch ? [`--branch=${branch}`] : []), "--", url, folder]);
  if (!isInside(folder, join(folder, inner)))
    throw invalidInput("The path leads outside the repository.", "Check the address.");
  return join(folder, inner);
}

async function unzip(file: string, scratch: string): Promise<string> {
  const { unzipSync } = await import("fflate");
  const folder = join(scratch, basename(file).replace(/\.\w+$/, "") || "archive");
  const overLimit = tooLarge(
    `${file} holds over ${ARCHIVE_FILES} files, ${inMebibytes(ARCHIVE_BYTES)}, or a file over ${inMebibytes(LIMITS.bundledFileBytes)}.`,
    "Unpack it, and import the folder that you want.",
  );
  if ((statIfPresent(file)?.size ?? 0) > ARCHIVE_BYTES) throw overLimit;
  const archive = readFileSync(file);
  const destination = (name: string): string => join(folder, name.replaceAll("\\", "/"));
  let bytes = 0;
  let files = 0;
  try {
    // The first pass only reads the archive's index, so that nothing is unpacked from one that is refused.
    unzipSync(archive, {
      filter: ({ name, originalSize }) => {
        bytes += originalSize;
        if (++files > ARCHIVE_FILES || bytes > ARCHIVE_BYTES || originalSize > LIMITS.bundledFileBytes) throw overLimit;
        if (/^([/\\]|\w:)/.test(name) || !isInside(folder, destination(name)))
          throw new Error(`"${name}" leads outside it`);
        return false;
      },
    });
    mkdirSync(folder);
    const unpacked = unzipSync(archive, { filter: (entry) => !/[/\\]$/.test(entry.name) });
    for (const [name, content] of Object.entries(unpacked)) {
      mkdirSync(dirname(destination(name)), { recursive: true });
      writeFileSync(destination(name), content);
    }
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw invalidInput(
      `${file} cannot be unpacked: ${messageOf(error)}.`,
      "Nothing was imported. Get a fresh copy of the archive.",
    );
  }
  return folder;
}
