import { lstatSync, readdirSync } from "node:fs";
import { join, sep } from "node:path";
import { Failure } from "../base/failure.ts";
import { LIMITS } from "../base/limits.ts";
import type { ElementType } from "../elements/element.ts";
import { isSkillFolder } from "../elements/read.ts";
import { namesIn, statIfPresent, TEMPORARY_FILE } from "../storage/files.ts";
import { isElementName, type Scan, scanPortfolio, typeOfPath } from "./scan.ts";

/** Troupe's own folder in a portfolio: the write lock and earlier versions. */
export const OWN_FOLDER = ".troupe";

/** The ending of a file that holds the other side's version after a sync conflict. */
export const CONFLICT_COPY = /\.conflict-[0-9a-f]{8}$/;

/** Where a team's portfolio shows within each user's own. */
const SHARED = "team/";

export function isShared(path: string): boolean {
  return path.startsWith(SHARED);
}

/** Maps portfolio paths, such as `personas/tide-expert.md`, to the disk. */
export class Folders {
  constructor(
    readonly root: string,
    private readonly shared?: string,
  ) {}

  file(path: string): string {
    const [base, inner] = this.shared && isShared(path) ? [this.shared, path.slice(SHARED.length)] : [this.root, path];
    return base + sep + (sep === "/" ? inner : inner.replaceAll("/", sep));
  }

  typeOf(path: string): ElementType | undefined {
    return typeOfPath(this.shared && isShared(path) ? path.slice(SHARED.length) : path);
  }

  scan(): Scan {
    const scan = scanPortfolio(this.root);
    if (!this.shared) return scan;
    const { paths, blocked, folders } = scanPortfolio(this.shared);
    for (const [path, cause] of blocked) scan.blocked.set(SHARED + path, cause);
    for (const [folder, path] of folders) scan.folders.set(folder, path && SHARED + path);
    return { ...scan, paths: [...scan.paths, ...paths.map((path) => SHARED + path)] };
  }

  /** Refuses a path that does not stay inside one of the six type folders on every system. */
  checkWritable(path: string): void {
    if (isShared(path))
      throw new Failure(
        "DENIED",
        `${path} belongs to the team's portfolio, which is read-only.`,
        "Make your own with copy_element. If new_name is the same name, your copy is used in place of the team's.",
      );
    const unsafe = (segment: string): boolean =>
      !segment || /^\.\.?$|^\.git$|[\\\p{Cc}]/iu.test(segment) || (sep !== "/" && segment.includes(":"));
    if (!typeOfPath(path) || !path.includes("/") || path.split("/").some(unsafe)) {
      throw new Failure(
        "INVALID_INPUT",
        `The path "${path}" leads outside the portfolio's folders.`,
        "Use a plain relative path.",
      );
    }
  }

  /** Whether `path` is surely an element by itself, so that no scan is needed to tell. */
  isPlainElementFile(path: string): boolean {
    const type = this.typeOf(path);
    if (!type || !isElementName(type, path.slice(path.lastIndexOf("/") + 1))) return false;
    if (type === "skill" && path.indexOf("/") !== path.lastIndexOf("/")) return false;
    return this.entryAt(path)?.isFile() === true;
  }

  couldHoldElements(path: string): boolean {
    const entry = this.entryAt(path);
    return entry !== undefined && (!entry.isFile() || /\.(md|markdown|ya?ml)$/i.test(path));
  }

  /** The files beside a `SKILL.md`, as paths from its folder. Links are not followed. */
  bundledFiles(path: string): string[] {
    if (this.typeOf(path) !== "skill" || !isSkillFolder(path)) return [];
    const main = path.slice(path.lastIndexOf("/") + 1);
    return filesUnder(this.file(folderOf(path))).filter((name) => name !== main && !CONFLICT_COPY.test(name));
  }

  conflictCopies(): string[] {
    const { folders, paths } = scanPortfolio(this.root);
    const beside = [...folders].flatMap(([folder, path]) =>
      path ? namesIn(folder).map((name) => `${path}/${name}`) : [],
    );
    const bundled = paths
      .filter((path) => this.typeOf(path) === "skill" && isSkillFolder(path))
      .flatMap((path) => filesUnder(this.file(folderOf(path))).map((name) => `${folderOf(path)}/${name}`));
    return [...new Set([...beside, ...bundled])].filter((path) => CONFLICT_COPY.test(path)).sort();
  }

  checkPresent(): void {
    if (statIfPresent(this.root)?.isDirectory()) return;
    throw new Failure(
      "UNAVAILABLE",
      `The portfolio folder ${this.root} is gone.`,
      "Bring it back and try again, or make an empty folder there to start afresh. Nothing was written.",
    );
  }

  /** Whether there is nothing here but hidden files, and no element was ever deleted from here. */
  isUntouched(): boolean {
    const hasPast = namesIn(join(this.root, OWN_FOLDER)).includes("history");
    return !hasPast && namesIn(this.root).every((name) => name.startsWith(".") && name !== ".backups");
  }

  private entryAt(path: string): ReturnType<typeof lstatSync> {
    try {
      return lstatSync(this.file(path));
    } catch {
      return undefined;
    }
  }
}

export function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/"));
}

export function filesUnder(folder: string): string[] {
  const found: string[] = [];
  const visit = (path: string): void => {
    for (const entry of readdirSync(join(folder, path), { withFileTypes: true })) {
      if (entry.name === ".git" || entry.name === "node_modules" || TEMPORARY_FILE.test(entry.name)) continue;
      if (entry.isDirectory()) visit(`${path}${entry.name}/`);
      else if (entry.isFile()) found.push(path + entry.name);
      if (found.length > LIMITS.bundledFiles) {
        throw new Failure(
          "TOO_LARGE",
          `The skill's folder holds over ${LIMITS.bundledFiles} files.`,
          "Move what the skill does not need.",
        );
      }
    }
  };
  visit("");
  return found.sort();
}
