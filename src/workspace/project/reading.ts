import { basename, join } from "node:path";
import { type Finding, located } from "../../base/failure.ts";
import type { Fields } from "../../base/fields.ts";
import { ELEMENT_TYPES, plural, type Reference } from "../../elements/element.ts";
import { referenceKey } from "../../elements/references.ts";
import type { ActiveElement } from "../../gatekeeper/active-element.ts";
import { untrustedRules } from "../../gatekeeper/project-rules.ts";
import { type Mount, originOf, PROJECT_PORTFOLIO, projectPrefix } from "../../portfolio/mounts.ts";
import type { Portfolio } from "../../portfolio/portfolio.ts";
import { ProjectElements } from "../../portfolio/project-elements.ts";
import type { FileChange } from "../../portfolio/writer.ts";
import { settledStamp, statIfPresent } from "../../storage/files.ts";
import { type Activation, type ActiveSet, NOTHING_ACTIVE } from "../active-set.ts";
import { resolveActiveSet } from "../resolve.ts";
import { installFolder, installNamed, LOCK_FILE, PROJECT_FILE } from "./file.ts";
import { lockIn, namesDespiteMistakes, projectFileIn } from "./salvage.ts";
import { elementFileOf, projectView } from "./view.ts";

/** What the person has turned on and off among a project's elements, on this machine. By name, so in any checkout. */
export interface ProjectChoices {
  on: (Reference & { context?: Fields })[];
  off: string[];
}

/** All that a reading depends on, apart from files. */
export interface ProjectSite extends ProjectChoices {
  root: string;
  /** 1 for the outermost project file that holds here. */
  depth: number;
  trusted: boolean;
  /** The trusted projects around it, whose elements it can name. */
  outer: Mount[];
}

/** What a checkout's files make active. */
export interface ProjectReading {
  /** Whether it has a project file at present. */
  present: boolean;
  /** The names under `active`. */
  names: string[];
  /** The files that they lead to. */
  listed: string[];
  /** The folder, in the home's `installs`, that has its sources' elements. */
  installed?: string | undefined;
  /** Set when that folder has been deleted, so that its rules are missing through no change to the project. */
  sourcesGone?: true;
  set: ActiveSet;
  /** What is wrong with the files, or turned off. */
  notices: string[];
  /** The files that it was worked out from. */
  stamps: [file: string, stamp: string][];
}

/** How many faults of one kind a conversation is told of. */
const NAMED = 3;

export function mountsOf({ root, depth }: ProjectSite, home: string, installed: string | undefined): Mount[] {
  const own = { prefix: projectPrefix("project", depth), root: join(root, PROJECT_PORTFOLIO) };
  return installed ? [own, { prefix: projectPrefix("source", depth), root: installNamed(home, installed) }] : [own];
}

/** Empty while a file is too new for its stamp to be relied on. */
export function stampAt(file: string): string {
  const stats = statIfPresent(file);
  return stats ? settledStamp(stats) : "absent";
}

/** Reads a project's files, as they would be after `changes`. It runs again only when one of them has changed. */
export function readProject(
  site: ProjectSite,
  personal: Portfolio,
  last: ProjectReading | undefined,
  changes: FileChange[] = [],
): ProjectReading {
  const { root, trusted } = site;
  const stamps = new Map<string, string>();
  const watch = (files: string[]): void => {
    for (const file of files) stamps.set(file, stamps.get(file) ?? stampAt(file));
  };
  watch([PROJECT_FILE, LOCK_FILE].map((name) => join(root, name)));
  const file = projectFileIn(root);
  if (!file)
    return {
      installed: last?.installed,
      present: false,
      names: [],
      listed: [],
      set: NOTHING_ACTIVE,
      notices: [],
      stamps: [...stamps],
    };

  const lock = trusted ? lockIn(root) : undefined;
  const wanted = lock && installFolder(personal.home, lock);
  watch(wanted ? [wanted] : []);
  const isInstalled = wanted !== undefined && statIfPresent(wanted) !== undefined;
  const installed = isInstalled ? basename(wanted) : lock && last?.installed;
  const mounts = [...site.outer, ...mountsOf(site, personal.home, installed)];
  watch(mounts.flatMap(({ root: folder }) => typeFolders(folder)));
  const elements = new ProjectElements(personal, mounts, changes);
  const { view, find } = projectView(elements, personal, changes);

  const names = file.problems.length ? namesDespiteMistakes(file, elements, last?.names) : file.active;
  const listed = names.flatMap((name) => find(name));
  const roots = [
    ...listed,
    ...(trusted ? site.on : []).flatMap(({ name, type, context }) =>
      elements.match(name, type).map((one): Activation => ({ ...elementFileOf(one), ...(context && { context }) })),
    ),
  ];
  const whole = resolveActiveSet({ ...NOTHING_ACTIVE, roots }, view);
  const isOff = (element: ActiveElement): boolean => site.off.includes(referenceKey(element));
  const off = whole.active.filter(isOff);
  const without = off.map((element) => element.file);
  const left = roots.filter((one) => !without.includes(one.file)).map((one) => ({ ...one, without }));
  const set = off.length ? resolveActiveSet({ ...NOTHING_ACTIVE, roots: left }, view) : whole;

  const unusable = file.active.filter((name) => !find(name).some(({ file }) => isAmong(whole.active, file)));
  for (const element of whole.active) stamps.set(element.file, element.stamp);
  // A name that leads nowhere, or out of the project, could come to mean any file that is edited or added.
  if (unusable.length || whole.incomplete || whole.active.some(({ path }) => !originOf(path)))
    watch([
      ...elements.scan.folders.keys(),
      ...elements.all.map(({ file }) => file),
      ...typeFolders(personal.folders.root),
    ]);
  watch(roots.map(({ file }) => file));
  const reading = { present: true, names, listed: listed.map(({ file }) => file), installed, stamps: [...stamps] };
  if (!trusted) {
    const active = untrustedRules(set.active, PROJECT_FILE, join(root, PROJECT_FILE)).filter((one) => !isOff(one));
    const problems = file.problems.map(({ line }) => ({ line, message: "There is a mistake" }));
    return { ...reading, set: { ...NOTHING_ACTIVE, active }, notices: mistakeNotices(root, problems) };
  }
  const notices = [
    ...mistakeNotices(root, file.problems),
    ...((lock ? !isInstalled : file.sources.length > 0)
      ? [`The sources of ${root} are not installed as its ${LOCK_FILE} has them. Run \`troupe install\` there.`]
      : unusableNotices(unusable)),
    ...off.map(
      ({ name }) =>
        `"${name}" is active for the project, but turned off on this machine. Activate it to bring it back.`,
    ),
  ];
  const active = set.active.map((element): ActiveElement => ({ ...element, ofProject: "trusted" }));
  const gone = installed && !isInstalled && !statIfPresent(installNamed(personal.home, installed));
  return { ...reading, ...(gone && { sourcesGone: true }), set: { ...set, active }, notices };
}

function typeFolders(root: string): string[] {
  return ELEMENT_TYPES.map((type) => join(root, plural(type)));
}

function isAmong(active: ActiveElement[], file: string): boolean {
  return active.some((element) => element.file === file);
}

function mistakeNotices(root: string, problems: Finding[]): string[] {
  return problems
    .slice(0, NAMED)
    .map(
      (problem) => `${located(join(root, PROJECT_FILE), problem)}. No rule is dropped for it. Run \`troupe check\`.`,
    );
}

function unusableNotices(names: string[]): string[] {
  const told = names.slice(0, NAMED).map((name) => `"${name}" active, which is`);
  if (names.length > NAMED) told.push(`${names.length - NAMED} more active, each of which is`);
  return told.map((which) => `${PROJECT_FILE} makes ${which} missing or cannot be read. Run \`troupe check\`.`);
}
