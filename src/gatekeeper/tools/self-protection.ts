import { join, sep } from "node:path";
import { isInside, realPathFinder, statIfPresent } from "../../storage/files.ts";
import { segmentMatches } from "../shell/wildcards.ts";
import type { ResolvedUse } from "./file-uses.ts";
import { type Rewrite, rewriteOf } from "./rewrite.ts";
import type { ToolCall } from "./tool-call.ts";
import { runsTroupe } from "./troupe-commands.ts";

/** What an AI under a restriction may not change with the client's own tools. */
export interface Guarded {
  home: string;
  /** Not protected, although it is usually inside the protected home. */
  portfolio: string;
  installation: string;
  /** Active policy files, and the clients' settings. */
  files: string[];
  /** Whether this is a client's settings file whose hooks and Troupe entry the rewrite leaves as they are. */
  staysGuarded?(file: string, rewrite: Rewrite): boolean;
}

/** Why this call would get around the gatekeeper, if it would. */
export function threatIn(call: ToolCall, guarded: Guarded): string | undefined {
  if (call.shell?.commands.some((command) => runsTroupe(command, guarded.installation)))
    return "this Troupe command is for the person to run";
  const writes = possibleWrites(call);
  if (writes.length === 0) return undefined;
  const { home, portfolio, installation, files, staysGuarded } = guarded;
  const realPath = realPathFinder();
  const folders = [home, join(installation, "dist")].map(realPath);
  const spellings = files.map((file) => ({ file, paths: [...new Set([file, realPath(file)])] }));
  const inPortfolio = (path: string): boolean =>
    isInside(home, portfolio) && home !== portfolio && isInside(fold(portfolio), path);
  const hit = writes.find((use) => {
    const reaches = reachOf(use, call.cwd);
    return (
      pathsOf(use).some((path) => !inPortfolio(path) && folders.some((folder) => isInside(fold(folder), path))) ||
      folders.some(reaches) ||
      spellings.some(({ file, paths }) => paths.some(reaches) && !staysGuarded?.(file, rewriteOf(call)))
    );
  });
  return (
    hit &&
    `${hit.path} holds Troupe's state, an active policy, or a client's hooks or servers. Other keys of a client's settings can be changed by an exact edit`
  );
}

export function possibleWrites({ files }: ToolCall): ResolvedUse[] {
  return files.filter(({ access, mayWrite }) => access === "write" || mayWrite);
}

const fold = (path: string): string => (process.platform === "linux" ? path : path.toLowerCase());

function pathsOf({ absolute, real }: ResolvedUse): string[] {
  return [...new Set([...absolute, ...real])].map(fold);
}

/**
 * A change to a folder reaches what is under it. Where the folder holds other things too, as a project's does,
 * that takes a change to all of it, and a target that is really there.
 */
function reachOf(use: ResolvedUse, cwd: string): (target: string) => boolean {
  const paths = pathsOf(use);
  const split = paths.map((path) => path.split(sep).filter((glob, at) => glob || at === 0));
  const fits = (glob: string, name = ""): boolean =>
    glob === name || (use.wildcards !== undefined && /^[^*?[].*[*?[]/.test(glob) && segmentMatches(glob, name));
  return (target) => {
    const names = fold(target).split(sep);
    return split.some((globs) => {
      if (globs.length > names.length || !globs.every((glob, at) => fits(glob, names[at]))) return false;
      if (globs.length === names.length) return true;
      const ownFolder =
        names.slice(0, globs.length).some((name) => name.startsWith(".")) &&
        !paths.some((one) => isInside(one, fold(cwd)));
      return use.recursive === true && (ownFolder || (!use.partly && statIfPresent(target) !== undefined));
    });
  };
}
