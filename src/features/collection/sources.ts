import { dirname, relative } from "node:path";
import { messageOf, unavailable } from "../../base/failure.ts";
import { asFields, asList, asText, asTexts } from "../../base/fields.ts";
import { inMebibytes, LIMITS } from "../../base/limits.ts";
import { discover } from "../../clients/discover.ts";
import { type ElementType, parseType } from "../../elements/element.ts";
import { isSkillFolder } from "../../elements/read.ts";
import { listBundle, readBundle } from "../../portfolio/bundle.ts";
import { ElementReader } from "../../portfolio/reader.ts";
import type { Summary } from "../../portfolio/summary.ts";
import type { Settings } from "../../settings/settings.ts";
import { digest } from "../../storage/files.ts";
import { fetchSource } from "../packages/index.ts";

export interface Entry
  extends Pick<
    Summary,
    "path" | "type" | "name" | "description" | "version" | "author" | "category" | "created" | "tags"
  > {
  /** The start of its file's SHA-256. */
  sha: string;
  /** From a repository: its files in base64, by name. The element's own has an empty name. */
  files?: Record<string, string>;
}

const REQUEST_MS = 15_000;

function isIndex(source: string): boolean {
  return /^https?:\/\/.*\.json(\?.*)?$/.test(source);
}

/** The entries of a collection index, or of the elements in a git repository or folder. */
export async function readSource(source: string, settings: Settings, cwd: string): Promise<Entry[]> {
  if (isIndex(source)) return entriesOfIndex(await download(source));
  const { path: folder, dispose } = await fetchSource(source, cwd, settings.env, settings.get("github.url"));
  try {
    const reader = new ElementReader(() => 0);
    return discover(folder).flatMap(({ type, file }): Entry[] => {
      const loaded = reader.load(type, file, false);
      if (!loaded?.element) return [];
      const { element, bytes } = loaded;
      const bundle = isSkillFolder(file) ? readBundle(listBundle(dirname(file), { boundary: folder })) : [];
      const files = Object.fromEntries(
        [{ name: "", bytes }, ...bundle].map((one) => [one.name, one.bytes.toString("base64")]),
      );
      const path = relative(folder, file).replaceAll("\\", "/");
      return [{ ...entryFrom({ ...element.metadata, ...element, path, sha: digest(bytes) }, type), files }];
    });
  } finally {
    dispose();
  }
}

export async function download(url: string): Promise<Buffer> {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(REQUEST_MS) });
    if (!response.ok || !response.body) throw new Error(`it answered ${response.status}`);
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of response.body) {
      size += chunk.length;
      if (size > LIMITS.bundledFileBytes) throw new Error(`it is over ${inMebibytes(LIMITS.bundledFileBytes)}`);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } catch (error) {
    throw unavailable(
      `${url} cannot be read: ${messageOf((error instanceof Error && error.cause) || error) || messageOf(error)}.`,
      "Check your connection, and the setting collection.sources.",
    );
  }
}

function entriesOfIndex(bytes: Buffer): Entry[] {
  const { index } = asFields(JSON.parse(bytes.toString()));
  if (!index) throw new Error('it has no "index"');
  const all = Object.entries(asFields(index)).flatMap(([folder, list]) => {
    const type = parseType(folder);
    return type ? asList(list).map((entry) => entryFrom(entry, type)) : [];
  });
  // A path is joined to the source's address, so it must stay under it.
  return all.filter(
    ({ path, name }) => name && /^[^/:?#\\%]+(\/[^/:?#\\%]+)*$/.test(path) && !path.split("/").includes(".."),
  );
}

function entryFrom(stored: unknown, type: ElementType): Entry {
  const { path, name, description, version, author, category, created, tags, sha } = asFields(stored);
  return {
    path: asText(path),
    name: asText(name),
    description: asText(description),
    version: asText(version),
    author: asText(author),
    type,
    category: asText(category),
    created: asText(created),
    tags: asTexts(tags),
    sha: asText(sha),
  };
}
