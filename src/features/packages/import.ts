import { basename, dirname, relative } from "node:path";
import { Failure, invalidElement, located, notFound } from "../../base/failure.ts";
import { asTexts, isFields } from "../../base/fields.ts";
import { slug } from "../../base/names.ts";
import { discover, type Found } from "../../clients/discover.ts";
import type { Element } from "../../elements/element.ts";
import { decode } from "../../elements/format/encoding.ts";
import { hazardsIn } from "../../elements/hazards.ts";
import { isSkillFolder, stemOf } from "../../elements/read.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, planned, withoutEffect } from "../../pipeline/operation.ts";
import { dryRun, flag, overwrite, text, texts, typeFilter } from "../../pipeline/parameters.ts";
import { listBundle, readBundle } from "../../portfolio/bundle.ts";
import type { FileChange } from "../../portfolio/writer.ts";
import { type Identity, type IncomingElement, planAdd, withSameName } from "../elements/index.ts";
import { digestOfFiles, provenanceOf, recordSources, type Sources, sourcesOf } from "./provenance.ts";
import { guardFromSettings, isSettingsFile } from "./settings-guard.ts";
import { bundleOf } from "./skill-files.ts";

type Status = "new" | "unchanged" | "replace" | "exists" | "changed here" | "invalid";

export type ImportRow = Omit<Identity, "path"> & {
  from: string;
  status: Status;
  path?: string;
  permissions?: string[];
  warnings: string[];
  /** For a guard that was made from a client's settings: what was left out, and the command that turns it on. */
  notes?: string[];
  next?: string;
};

const HOST_PERMISSIONS = ["allowed-tools", "tools", "permissionMode", "hooks", "mcpServers"];

export const importElements = operation({
  name: "import_elements",
  endpoint: "create",
  safety: { permission: "once", writes: true, localOnly: false, equivalents: ["import_element"] },
  forPeople: true,
  category: "Element Lifecycle",
  description:
    "Copy the elements in a file or folder into the portfolio, unchanged. `troupe import` fetches the source and calls this.",
  params: {
    path: text,
    origin: text.optional().describe("Recorded as the source, when the path is a temporary copy"),
    only: texts.default([]).describe("Names to take"),
    element_type: typeFilter,
    updating: flag.optional().describe("Take only what came from this source before and was not changed here"),
    overwrite,
    dry_run: dryRun,
  },
  example: { path: "../portfolio/skills", dry_run: true },
  reads: ({ path }) => path,
  async handle({ path, origin: named, only, element_type, updating, overwrite: replace, dry_run }, call) {
    const { portfolio, workspace } = call;
    const start = call.typedPath(path);
    const origin = named ?? start;
    const known = await sourcesOf(workspace, portfolio.folders.root);
    const files: FileChange[] = [];
    const sources: Sources = {};
    const items: ImportRow[] = [];
    const guard = isSettingsFile(start) ? guardFromSettings(start, call.services.registry.all) : undefined;
    for (const found of discover(start, guard ? "skill" : element_type)) {
      const inner = relative(start, found.file).replaceAll("\\", "/") || basename(found.file);
      const earlier = Object.entries(known).find(([, source]) => source.origin === origin && source.inner === inner);
      const row = { element_name: stemOf(found.file), element_type: found.type, from: inner };
      try {
        const { incoming, element } = guard ?? readIncoming(call, found, start === found.file);
        if ((only.length && !only.map(slug).includes(slug(element.name))) || (updating && !earlier)) continue;
        const digest = digestOfFiles(incoming.bytes, incoming.bundle);
        const namesakes = withSameName(call, found.type, element.name).map((namesake) => ({
          ...namesake,
          digest: digestOfFiles(portfolio.load(namesake)?.bytes ?? Buffer.alloc(0), bundleOf(portfolio, namesake.path)),
        }));
        const identical =
          Object.values(sources).some((source) => source.digest === digest) ||
          namesakes.some((namesake) => namesake.digest === digest);
        if (updating && namesakes.length === 0) continue;
        const status = statusOf({
          identical: identical || (updating === true && earlier?.[1].digest === digest),
          exists: namesakes.length > 0,
          replace,
          pristine: updating ? namesakes[0]?.digest === earlier?.[1].digest : undefined,
        });
        const added = status === "new" || status === "replace" ? planAdd(call, incoming, true, files) : undefined;
        if (added) {
          files.push(...added.files);
          sources[added.result.path] = provenanceOf(incoming, origin, inner);
        }
        items.push({
          ...row,
          element_name: element.name,
          status,
          path: added?.result.path,
          permissions: permissionsOf(element, incoming),
          warnings: [...(guard?.warnings ?? []), ...hazardsOf(incoming, inner)],
          ...(guard && { notes: guard.notes, next: guard.next }),
        });
      } catch (error) {
        if (!(error instanceof Failure) || error.code === "DENIED") throw error;
        if (only.length === 0 || only.map(slug).includes(slug(row.element_name)))
          items.push({ ...row, status: "invalid", warnings: [error.message] });
      }
    }
    if (items.length === 0 && !updating)
      throw notFound(
        `${origin} holds no ${only.length ? "such " : ""}elements.`,
        "If its files have no front matter, say what they are with --type.",
      );
    const count = Object.keys(sources).length;
    const result = { origin, items, imported: dry_run ? 0 : count, dry_run };
    if (dry_run || count === 0) return withoutEffect(`Look at ${origin}`, result);
    return planned({
      summary: `Import ${count} elements from ${origin}`,
      files,
      finish: async () => {
        await recordSources(workspace, portfolio.folders.root, sources);
        return result;
      },
    });
  },
});

/** What an element asks for: Troupe policies, a host's tools, and scripts that a client might run. */
export function permissionsOf(
  { policy, metadata }: Element,
  { bundle = [] }: Pick<IncomingElement, "bundle">,
): string[] {
  const asked = HOST_PERMISSIONS.filter((key) => metadata[key]).map(
    (key) => `${key}: ${isFields(metadata[key]) ? JSON.stringify(metadata[key]) : asTexts(metadata[key]).join(", ")}`,
  );
  const scripts = bundle.filter(({ name, mode }) => mode || name.startsWith("scripts/")).map(({ name }) => name);
  return [
    ...(policy && metadata.gatekeeper ? [`gatekeeper: ${JSON.stringify(metadata.gatekeeper)}`] : []),
    ...asked,
    ...(scripts.length ? [`scripts: ${scripts.join(", ")}`] : []),
  ];
}

export function hazardsOf({ bytes, bundle = [] }: Pick<IncomingElement, "bytes" | "bundle">, shown: string): string[] {
  const texts = [
    { name: shown, text: decode(bytes).text },
    ...bundle
      .filter(({ name }) => /\.(md|txt|ya?ml|json|sh|py|[cm]?[jt]s)$/i.test(name))
      .map((file) => ({ name: file.name, text: file.bytes.toString() })),
  ];
  return texts.flatMap(({ name, text: content }) =>
    hazardsIn(content)
      .filter(({ message }) => !message.includes("<script>"))
      .map((finding) => located(name, finding)),
  );
}

/** How an incoming element compares with the portfolio's. `pristine` is set when updating: no local change since the import. */
type Comparison = { identical: boolean; exists: boolean; replace?: boolean; pristine?: boolean };

function statusOf({ identical, exists, replace, pristine }: Comparison): Status {
  if (identical) return "unchanged";
  if (!exists) return "new";
  if (replace || pristine) return "replace";
  return pristine === false ? "changed here" : "exists";
}

function readIncoming(
  { portfolio }: Call,
  { type, file }: Found,
  namedAlone: boolean,
): { incoming: IncomingElement; element: Element } {
  const loaded = portfolio.reader.load(type, file, false);
  const fault = loaded?.problem ?? loaded?.element.policyFault;
  if (!loaded?.element || fault)
    throw invalidElement(located(basename(file), fault ?? { message: "The file is gone" }), "");
  const { element, bytes } = loaded;
  const folder = dirname(file);
  const common = { type, name: element.name, bytes, stem: stemOf(file), foreign: true };
  if (type !== "skill" || !isSkillFolder(file))
    return { element, incoming: { ...common, suffix: /(\.agent)?\.(md|ya?ml)$/i.exec(file)?.[0].toLowerCase() } };
  // A lone SKILL.md in a downloads folder must not import the files beside it.
  const ownsFolder = !namedAlone || slug(basename(folder)) === slug(element.name);
  const bundle = ownsFolder ? readBundle(listBundle(folder)) : [];
  return {
    element,
    incoming: { ...common, stem: element.name, suffix: "/SKILL.md", bundle },
  };
}
