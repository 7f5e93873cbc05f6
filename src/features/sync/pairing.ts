import { slug } from "../../base/names.ts";
import { readElement } from "../../elements/read.ts";
import type { LocalFile, SyncLayout } from "./local-files.ts";

export interface Version extends LocalFile {
  path: string;
}

/** One file on the three sides. Where it was renamed their paths differ, and `path` is where it ends up. */
export interface Pair {
  path: string;
  base?: Version | undefined;
  local?: Version | undefined;
  remote?: Version | undefined;
}

/** Joins pairs that are one element under two paths: a rename on either side, or the same element made on both. */
export function joinMoves(pairs: Pair[], layout: SyncLayout): Pair[] {
  const identity = (version: Version | undefined): string | undefined => {
    const type = version && !layout.skillOf(version.path) ? layout.typeOf(version.path) : undefined;
    const name = version && type && readElement(type, version.path, version.bytes).element?.name;
    return name && `${type} ${slug(name) || name}`;
  };
  const absorbed = new Set<Pair>();
  const newOnlyAt = (side: "local" | "remote"): Map<string | undefined, Pair> => {
    const fresh = pairs.filter((pair) => !pair.base && pair[side] && !pair[side === "local" ? "remote" : "local"]);
    return new Map(
      fresh
        .flatMap((pair): [string | undefined, Pair][] => [
          [identity(pair[side]), pair],
          [pair[side]?.bytes.toString("latin1"), pair],
        ])
        .filter(([key]) => key),
    );
  };
  const additions = { local: newOnlyAt("local"), remote: newOnlyAt("remote") };
  const claim = (side: "local" | "remote", like: Version | undefined, byContent: boolean): Pair | undefined => {
    const found = additions[side].size
      ? (additions[side].get(identity(like)) ??
        (byContent ? additions[side].get(like?.bytes.toString("latin1")) : undefined))
      : undefined;
    return found && !absorbed.has(found) && absorbed.add(found) ? found : undefined;
  };
  const renamed = pairs.map((pair): [Pair, Pair] => {
    const here = pair.base && !pair.local ? claim("local", pair.base, true) : undefined;
    const there = pair.base && !pair.remote ? claim("remote", pair.base, true) : undefined;
    return [
      pair,
      {
        ...pair,
        local: pair.local ?? here?.local,
        remote: pair.remote ?? there?.remote,
        path: there?.path ?? here?.path ?? pair.path,
      },
    ];
  });
  const joined = renamed.map(([original, pair]): [Pair, Pair] => {
    const twin = !absorbed.has(original) && !pair.base && !pair.remote ? claim("remote", pair.local, false) : undefined;
    return [original, twin ? { ...pair, remote: twin.remote, path: twin.path } : pair];
  });
  return joined.filter(([original]) => !absorbed.has(original)).map(([, pair]) => pair);
}
