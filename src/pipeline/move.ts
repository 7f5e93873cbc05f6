// A move changes several files and the stored state, which no one transaction covers. So it is written to a
// journal first. Renaming the file commits it: after a crash the next call finishes it, or finds nothing done.

import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { OWN_FOLDER } from "../portfolio/folders.ts";
import type { Backup } from "../portfolio/history.ts";
import { depthOf, type Mount } from "../portfolio/mounts.ts";
import { isTaken, type Move, movedPaths, reversed } from "../portfolio/move.ts";
import type { Portfolio } from "../portfolio/portfolio.ts";
import { explainWriteError, type FileChange } from "../portfolio/writer.ts";
import { digest, readIfPresent, removeIfEmpty, statIfPresent, writeDurably } from "../storage/files.ts";
import { followElement } from "../workspace/follow-element.ts";
import type { Workspace } from "../workspace/workspace.ts";

interface Journal {
  move: Move;
  reason: string;
  /** The projects' portfolios that its paths may lead to. */
  mounts?: Mount[];
  /** `before` is a digest, and `after` is base64. */
  files: { path: string; before?: string | undefined; after?: string | undefined }[];
}

/** Makes the move and then the changes, or neither. The caller holds the workspace's lock and the portfolio's. */
export async function commitMove(
  portfolio: Portfolio,
  workspace: Workspace,
  move: Move,
  files: FileChange[],
  reason: string,
): Promise<Backup[]> {
  const { writer, folders } = portfolio;
  const journal: Journal = {
    move,
    reason,
    mounts: folders.mounts.filter(({ prefix }) => depthOf(prefix) > 0),
    files: files.map(({ path, before, after }) => ({
      path,
      before: before && digest(before),
      after: after?.toString("base64"),
    })),
  };
  const bytes = Buffer.from(JSON.stringify(journal));
  await workspace.store.update(journalKey(portfolio, workspace), () => digest(bytes, 64));
  let backups: Backup[];
  let moved = false;
  try {
    writeDurably(journalFile(portfolio), bytes, 0o600);
    writer.move(move);
    moved = true;
    // Before any name changes, so that an active ensemble never looks for a member in vain.
    await followElement(workspace, folders, move);
    backups = writer.commit(files, reason);
  } catch (error) {
    if (moved) {
      await followElement(workspace, folders, reversed(move));
      writer.move(reversed(move));
    }
    await closeJournal(portfolio, workspace, move);
    throw explainWriteError(error);
  }
  writer.moveBelongings(move);
  await closeJournal(portfolio, workspace, move);
  return backups;
}

/** Whether a move is under way, or was cut short. */
export function hasOpenMove(portfolio: Portfolio): boolean {
  return statIfPresent(journalFile(portfolio)) !== undefined;
}

/** Finishes a move whose process was killed. The caller holds the workspace's lock. */
export async function finishOpenMove(portfolio: Portfolio, workspace: Workspace): Promise<void> {
  const bytes = hasOpenMove(portfolio) && readIfPresent(journalFile(portfolio));
  // The state vouches for the journal. Otherwise a file put in the portfolio could move a guard's activation.
  if (!bytes || digest(bytes, 64) !== (await workspace.store.get(journalKey(portfolio, workspace)))) return;
  const { move, reason, files, mounts = [] }: Journal = JSON.parse(bytes.toString());
  const { writer, folders, indexer } = portfolio.with(mounts);
  const release = await writer.acquire();
  try {
    if (isTaken(folders.file(movedPaths(move)[1]))) {
      await followElement(workspace, folders, move);
      // Any other file has its change already, or was edited since.
      const left = files.flatMap(({ path, before, after }): FileChange[] => {
        const now = readIfPresent(folders.file(path));
        if ((now && digest(now)) !== before) return [];
        return [{ path, before: now, after: after === undefined ? after : Buffer.from(after, "base64") }];
      });
      writer.commit(left, reason);
      writer.moveBelongings(move);
      indexer.recheck();
    }
    await closeJournal(portfolio, workspace, move);
  } finally {
    release();
  }
}

async function closeJournal(portfolio: Portfolio, workspace: Workspace, { to }: Move): Promise<void> {
  // A skill's new folder stays behind if its file never got there.
  removeIfEmpty(dirname(portfolio.folders.file(to.path)));
  rmSync(journalFile(portfolio), { force: true });
  await workspace.store.update(journalKey(portfolio, workspace), () => undefined);
}

function journalFile({ folders }: Portfolio): string {
  return folders.file(`${OWN_FOLDER}/move.json`);
}

function journalKey({ folders }: Portfolio, workspace: Workspace): string {
  return workspace.userKey("move") + digest(folders.root);
}
