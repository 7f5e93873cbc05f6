import { dirname } from "node:path";
import { unavailable } from "../../base/failure.ts";
import { asFields, asList, asText, asTexts } from "../../base/fields.ts";
import { discover, pathFrom } from "../../clients/discover.ts";
import { needsConversion } from "../../clients/read-native.ts";
import { type ElementType, parseType } from "../../elements/element.ts";
import { isSkillFolder } from "../../elements/read.ts";
import { listBundle, readBundle } from "../../portfolio/bundle.ts";
import { ElementReader } from "../../portfolio/reader.ts";
import type { Summary } from "../../portfolio/summary.ts";
import type { Settings } from "../../settings/settings.ts";
import { digest } from "../../storage/files.ts";
import { request } from "../../storage/request.ts";
import { fetchSource } from "../packages/index.ts";

export interface Entry
  extends Pick<
    Summary,
    "path" | "type" | "name" | "description" | "version" | "author" | "category" | "created" | "tags"
  > {
  license: string;
  /** From a repository: the commit that was read. */
  commit?: string | undefined;
  /** The start of its file's SHA-256. */
  sha: string;
  /** From a repository: its files in base64, by name. The element's own has an empty name. */
  files?: Record<string, string>;
}

export function isIndex(source: string): boolean {
  return /^https?:\/\/.*\.json(\?.*)?$/.test(source);
}

/** The entries of a collection index, or of the elements in a git repository or folder. */
export async function readSource(source: string, settings: Settings, cwd: string): Promise<Entry[]> {
  if (isIndex(source)) return entriesOfIndex(await download(source, settings));
  const {
    path: folder,
    boundary = folder,
    commit,
    dispose,
  } = await fetchSource(source, cwd, settings.env, settings.get("github.url"));
  try {
    const reader = new ElementReader(() => 0);
    return discover(folder, undefined, boundary).found.flatMap((found): Entry[] => {
      const { type, file } = found;
      if (needsConversion(found)) return [];
      const loaded = reader.load(type, file, false);
      if (!loaded?.element) return [];
      const { element, bytes } = loaded;
      const bundle = isSkillFolder(file) ? readBundle(listBundle(dirname(file), { boundary })) : [];
      const files = Object.fromEntries(
        [{ name: "", bytes }, ...bundle].map((one) => [one.name, one.bytes.toString("base64")]),
      );
      const path = pathFrom(folder, file);
      return [{ ...entryFrom({ ...element.metadata, ...element, path, sha: digest(bytes) }, type), files, commit }];
    });
  } finally {
    dispose();
  }
}

export async function download(url: string, { env }: Settings): Promise<Buffer> {
  const response = await request(url, { env });
  if (response.ok) return Buffer.from(await response.arrayBuffer());
  throw unavailable(`${url} cannot be read: it answered ${response.status}.`, "Check the setting collection.sources.");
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
  const { path, name, description, version, author, category, created, tags, license, sha } = asFields(stored);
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
    license: asText(license),
    sha: asText(sha),
  };
}
