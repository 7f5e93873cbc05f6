import type { Reference } from "../elements/element.ts";
import { type Reading, readElement } from "../elements/read.ts";
import { bestMatches, type Located, nameOf } from "../portfolio/catalog.ts";
import { isShared } from "../portfolio/folders.ts";
import type { Portfolio } from "../portfolio/portfolio.ts";
import type { FileChange } from "../portfolio/writer.ts";
import { stampOf, statIfPresent } from "../storage/files.ts";
import type { FileView, Place } from "./resolve.ts";

/** The portfolio as it would be with `changes` made. */
export function portfolioView(portfolio: Portfolio, changes: FileChange[] = []): FileView {
  const { reader, catalog, folders } = portfolio;
  const planned = new Map(changes.map((change) => [folders.file(change.path), change]));
  const readings = new Map<FileChange, Reading>();
  const readPlanned = (change: FileChange): Reading | undefined => {
    const type = folders.typeOf(change.path);
    if (!type || !change.after) return undefined;
    if (change.appended) return { element: change.appended };
    const reading = readings.get(change) ?? readElement(type, change.path, change.after);
    readings.set(change, reading);
    return reading;
  };
  const locate = ({ type, name }: Reference, from: Place): Place | undefined => {
    // What is active may come from another portfolio, and its members are there too.
    if (folders.file(from.path) !== from.file)
      return isShared(from.path)
        ? undefined
        : portfolioView(portfolio.at(from.file.slice(0, -from.path.length - 1))).locate({ type, name }, from);
    const untouched = catalog
      .match(name, type, isShared(from.path))
      .filter(({ path }) => !planned.has(folders.file(path)));
    const arriving = changes
      .filter(({ path, after }) => after && folders.typeOf(path) === type && /\.(md|markdown|ya?ml)$/i.test(path))
      .map((change): Located => ({ type, path: change.path, name: nameOf(change.path, readPlanned(change)?.element) }));
    const [match, rival] = bestMatches(name, [...untouched, ...(isShared(from.path) ? [] : arriving)]);
    return match && !rival ? { type, path: match.path, file: folders.file(match.path) } : undefined;
  };
  return {
    locate,
    stamp: (file) => {
      const change = planned.get(file);
      if (change) return change.after && "";
      const stats = statIfPresent(file);
      return stats && stampOf(stats);
    },
    read: (type, file) => {
      const change = planned.get(file);
      if (!change) return reader.load(type, file);
      const reading = readPlanned(change);
      return reading && { ...reading, stamp: "" };
    },
  };
}
