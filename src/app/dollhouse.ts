import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { asFields, asRecords, asText, type Fields, merge, nestAt } from "../base/fields.ts";
import { parseType } from "../elements/element.ts";
import { parseDocument } from "../elements/format/document.ts";
import { dumpYaml } from "../elements/format/yaml.ts";
import type { Portfolio } from "../portfolio/portfolio.ts";
import { SETTINGS } from "../settings/definitions.ts";
import { type Environment, findSetting, leaves, type Settings } from "../settings/settings.ts";
import { digest, readIfPresent, realPath, statIfPresent, writeDurably } from "../storage/files.ts";
import type { Activation } from "../workspace/active-set.ts";
import { portfolioView } from "../workspace/file-view.ts";
import { resolveActiveSet } from "../workspace/resolve.ts";
import type { Workspace } from "../workspace/workspace.ts";

const SESSION_ID = /^[a-z][\w-]{0,63}$/i;

const UNREAD = "# Dollhouse's config.yml could not be read, so nothing was carried over.";

const inDollhouse = (...path: string[]): string => join(homedir(), ".dollhouse", ...path);

/** Troupe's first settings file is made from Dollhouse's, which is only read. */
export function carrySettings(file: string): void {
  const source = inDollhouse("config.yml");
  if (!statIfPresent(source) || statIfPresent(file)) return;
  const theirs = readTheirs(source);
  const ours = leaves(theirs ?? {}).reduce<Fields>((all, [path, given]) => {
    const name = findSetting(path);
    // Dollhouse takes its folder from the environment alone, whatever its file says.
    if (!name || name === "portfolio_dir") return all;
    const value = SETTINGS[name].parse(given);
    return value === undefined || String(value) === String(SETTINGS[name].fallback)
      ? all
      : merge(all, nestAt(name, value));
  }, {});
  const heading = theirs ? "# Carried over from Dollhouse's config.yml." : UNREAD;
  writeDurably(file, Buffer.from(`${heading}\n${Object.keys(ours).length ? dumpYaml(ours) : ""}`), 0o600);
}

/** Activates, once for each workspace, what Dollhouse had active there. `allow` rules still wait for the person. */
export async function carryActivations(
  workspace: Workspace,
  portfolio: Portfolio,
  env: Environment,
  cwd: string,
): Promise<void> {
  const source = activationsFile(env, cwd);
  const key = carriedKey(workspace, cwd);
  if (!statIfPresent(source) || (await workspace.store.get(key))) return;
  const theirs = readTheirs(source);
  if (!theirs) return;
  const { activations } = theirs;
  const wanted = Object.entries(asFields(activations)).flatMap(([kind, list]) =>
    asRecords(list).map(({ name, filename }) => {
      const type = parseType(kind);
      const matches = type ? portfolio.catalog.match(asText(name), type) : [];
      const place = matches.find(({ path }) => path.endsWith(`/${filename}`)) ?? matches[0];
      const root: Activation | undefined = place && {
        file: portfolio.folders.file(place.path),
        path: place.path,
        type: place.type,
      };
      return { label: `${kind} "${name}"`, root };
    }),
  );
  const { active } = await workspace.updateActiveSet((current) => {
    const added = wanted.flatMap(({ root }) =>
      root && !current.roots.some(({ file }) => file === root.file) ? [root] : [],
    );
    return resolveActiveSet({ ...current, roots: [...current.roots, ...added] }, portfolioView(portfolio));
  });
  await workspace.store.update(key, () =>
    wanted.filter(({ root }) => !active.some(({ file }) => file === root?.file)).map(({ label }) => label),
  );
}

/** What could not be carried over and is still wanting, each with its fix. */
export async function leftBehind(workspace: Workspace, { file, env }: Settings, cwd: string): Promise<string[]> {
  const { active } = await workspace.activeSet();
  const labels = await workspace.store.get<string[]>(carriedKey(workspace, cwd));
  const source = activationsFile(env, cwd);
  const missing = (labels ?? []).filter((label) => !active.some(({ type, name }) => label === `${type} "${name}"`));
  return [
    ...missing.map(
      (label) => `The ${label} was active in Dollhouse, but is missing or broken here. Mend it, then activate it.`,
    ),
    ...(!labels && statIfPresent(source)
      ? [`${source} cannot be read, so what Dollhouse had active is not active here. Mend or remove it.`]
      : []),
    ...(readIfPresent(file)?.includes(UNREAD)
      ? [`Dollhouse's config.yml could not be read. Mend it, then delete ${file} to carry it over.`]
      : []),
  ];
}

/** Dollhouse keeps activations for each exact folder, so a project's subfolders are each carried over once. */
function carriedKey(workspace: Workspace, cwd: string): string {
  return (workspace.folder ? workspace.sibling(realPath(cwd)) : workspace).key("carried");
}

function activationsFile({ DOLLHOUSE_SESSION_ID: named = "" }: Environment, cwd: string): string {
  const id = SESSION_ID.test(named) ? named : `local-${digest(`${homedir()}\0${cwd}`, 10)}`;
  return inDollhouse("state", `activations-${id}.json`);
}

/** Nothing, if it cannot be read: that must not keep Troupe from starting. */
function readTheirs(path: string): Fields | undefined {
  try {
    return parseDocument(readFileSync(path), "yaml").data;
  } catch {
    return undefined;
  }
}
