import type { ElementType } from "../../elements/element.ts";
import { digest } from "../../storage/files.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import type { IncomingElement } from "../elements/index.ts";

/** Where an element came from, so that the source can be checked for updates. */
export interface Provenance {
  origin: string;
  /** Its path within the source. */
  inner: string;
  type: ElementType;
  /** The digest of its files as imported, to tell a local change from a remote one. */
  digest: string;
  importedAt: string;
  /** From a repository: the commit that was read. */
  commit?: string | undefined;
  /** The names of its executable files. */
  executables?: string[];
  /** The name that it was given, where another element of the source had its own. */
  renamed?: string | undefined;
  /** Set once an update has told that the source no longer has it. */
  gone?: boolean;
  /** From the collection: the git id of its main file, since an index names no commit. */
  blob?: string;
}

export type Sources = Record<string, Provenance>;

export async function sourcesOf(workspace: Workspace, root: string): Promise<Sources> {
  return (await workspace.store.get<Sources>(keyOf(workspace, root))) ?? {};
}

export async function recordSources(workspace: Workspace, root: string, added: Sources): Promise<void> {
  await workspace.store.update<Sources>(keyOf(workspace, root), (known) => ({ ...known, ...added }));
}

export function digestOfFiles(bytes: Buffer, bundle: { name: string; bytes: Buffer }[] = []): string {
  return digest([digest(bytes), ...bundle.map((file) => `${file.name} ${digest(file.bytes)}`).sort()].join("\n"));
}

export function executablesIn(bundle: IncomingElement["bundle"] = []): string[] {
  return bundle.flatMap(({ name, mode }) => (mode ? name : [])).sort();
}

function keyOf(workspace: Workspace, root: string): string {
  return workspace.userKey("sources") + digest(root);
}

export function provenanceOf({ type, bytes, bundle }: IncomingElement, origin: string, inner: string): Provenance {
  return {
    origin,
    inner,
    type,
    digest: digestOfFiles(bytes, bundle),
    executables: executablesIn(bundle),
    importedAt: new Date().toISOString(),
  };
}
