// `dist/index-worker.js`: the thread that `ReadAhead` starts.
import { workerData } from "node:worker_threads";
import { stampOf, statIfPresent } from "../storage/files.ts";
import { recordOf } from "./index-record.ts";
import type { ReadAheadJob, ReadRecord } from "./read-ahead.ts";
import { ElementReader } from "./reader.ts";

const BATCH = 16;
/** When the indexer catches up, it is left this many files to read itself, so that no file is read twice. */
const MIN_LEAD = 2 * BATCH;
/** These two bound the memory that waiting records take. */
const MAX_LEAD = 750;
const MAX_FILE_BYTES = 64 * 1024;
const PAUSE_MS = 5;

const { files, depth, position, port }: ReadAheadJob = workerData;
const reader = new ElementReader(() => 0);

for (let next = 0; next < files.length; ) {
  const reached = Atomics.load(position, 0);
  if (next > reached + MAX_LEAD) {
    Atomics.wait(position, 0, reached, PAUSE_MS);
    continue;
  }
  const from = next < reached + BATCH ? reached + MIN_LEAD : next;
  next = from + BATCH;
  const batch = files.slice(from, next).flatMap(({ type, path, file }, offset): ReadRecord[] => {
    const stats = statIfPresent(file);
    const loaded = stats && stats.size <= MAX_FILE_BYTES ? reader.load(type, file, false) : undefined;
    if (!stats || loaded?.stamp !== stampOf(stats)) return [];
    return [[from + offset, recordOf(path, loaded, stats, depth)]];
  });
  port.postMessage(batch);
}
