import { homedir } from "node:os";
import { join } from "node:path";
import type { ParamsOf, ResultOf } from "../../app/operations.ts";
import { Failure } from "../../base/failure.ts";
import { IMPORTS } from "../../clients/all.ts";
import { discover } from "../../clients/discover.ts";
import { fetchSource } from "../../features/packages/fetch-source.ts";
import type { ImportRow } from "../../features/packages/import.ts";
import { sourcesOf } from "../../features/packages/provenance.ts";
import { statIfPresent } from "../../storage/files.ts";
import { print, printable, printJson, styled } from "../output.ts";
import { type Session, withSession } from "../session.ts";
import { askYesNo, atTerminal } from "../terminal.ts";

type Options = Omit<ParamsOf<"import_elements">, "path">;

const ADVICE: Record<string, string> = {
  exists: "; --overwrite replaces it",
  "changed here": "; its source changed too, and --overwrite takes that",
};

export const importCommand = withSession(async (session, { args: [source, ...only], flag, option }) => {
  const updating = flag("check") || flag("update");
  const sources = source ? [source] : updating ? await recordedOrigins(session) : clientFolders(session.troupe.cwd);
  // Without a terminal to ask in, what was found in the clients' folders is only listed.
  const previewOnly = flag("dry-run") || flag("check") || (!source && !updating && !atTerminal() && !flag("yes"));
  const options = { only, updating, overwrite: flag("overwrite"), element_type: option("type") };
  const results: { origin: string; items: Partial<ImportRow>[]; imported?: number }[] = [];
  for (const one of sources) {
    try {
      results.push(await importFrom(session, one, options, previewOnly));
    } catch (error) {
      if (source || !(error instanceof Failure)) throw error;
      results.push({ origin: one, items: [{ status: "invalid", warnings: [error.message] }] });
      if (!flag("json")) print(printable(`${one}: ${error.message}`));
    }
  }
  const items = results.flatMap(({ origin, items: rows }) => rows.map((row) => ({ origin, ...row })));
  const imported = results.reduce((sum, result) => sum + (result.imported ?? 0), 0);
  if (flag("json")) printJson({ items, imported });
  else if (sources.length === 0)
    print(
      updating
        ? "Nothing has been imported yet."
        : "The installed clients hold no skills or agents. Try: troupe import PATH",
    );
  else
    print(
      previewOnly
        ? `Nothing was written.${flag("check") ? " troupe import --update takes the updates." : source ? "" : " Add --yes to import these."}`
        : `Imported ${imported}. Nothing was activated.`,
    );
  for (const { next, status } of flag("json") || previewOnly ? [] : items)
    if (next && (status === "unchanged" || (imported > 0 && status === "new"))) print(printable(`Next: ${next}`));
  return items.some(({ status }) => status === "invalid" || (!previewOnly && String(status) in ADVICE)) ? 1 : 0;
});

async function importFrom(
  session: Session,
  source: string,
  params: Options,
  previewOnly: boolean,
): Promise<ResultOf<"import_elements">> {
  const { invocation, troupe } = session;
  const githubUrl = troupe.services.settings.get("github.url");
  const { path, origin, dispose } = await fetchSource(source, troupe.cwd, invocation.launch.env, githubUrl);
  try {
    const preview = await session.call("import_elements", { ...params, path, origin, dry_run: true });
    const { items } = preview;
    if (!invocation.flag("json")) print([styled("bold", printable(origin)), ...items.flatMap(describe)].join("\n"));
    const importable = items.filter(({ status }) => status === "new" || status === "replace").length;
    if (previewOnly || importable === 0) return preview;
    if (atTerminal() && !invocation.flag("yes") && !(await askYesNo(`Import ${importable} of these?`))) return preview;
    return await session.call("import_elements", { ...params, path, origin });
  } finally {
    dispose();
  }
}

function describe({ status, element_type, element_name, permissions = [], warnings, notes }: ImportRow): string[] {
  return [
    printable(`  ${element_type} ${element_name}: ${status}${ADVICE[status] ?? ""}`),
    ...(notes ?? permissions.map((line) => `asks for ${line}`)).map((line) => printable(`      ${line}`)),
    ...warnings.map((line) => styled("yellow", printable(`      warning: ${line}`))),
  ];
}

async function recordedOrigins({ troupe: { workspace, services } }: Session): Promise<string[]> {
  const sources = Object.values(await sourcesOf(workspace, services.portfolio.folders.root));
  return [...new Set(sources.map(({ origin }) => origin).filter((origin) => !origin.startsWith("collection:")))];
}

function clientFolders(cwd: string): string[] {
  const held = IMPORTS.flatMap(({ folders }) => folders).flatMap((folder) => [`${folder}/skills`, `${folder}/agents`]);
  const folders = new Set([cwd, homedir()].flatMap((base) => held.map((folder) => join(base, folder))));
  return [...folders].filter((folder) => statIfPresent(folder) && discover(folder).length > 0);
}
