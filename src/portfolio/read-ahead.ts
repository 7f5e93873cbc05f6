import { availableParallelism } from "node:os";
import type { MessagePort, Worker } from "node:worker_threads";
import type { Depth, IndexedFile, IndexRecord } from "./index-record.ts";

/** With fewer files than this, the work is done before a thread would have started. */
export const MANY_FILES = 300;

export interface ReadAheadJob {
  files: IndexedFile[];
  depth: Depth;
  /** Holds the place in `files` that the indexer has reached. */
  position: Int32Array;
  port: MessagePort;
}

export type ReadRecord = [at: number, record: IndexRecord];

/**
 * Has a second thread parse files while this one writes the index. The indexer never waits for it: what has not
 * arrived, it reads itself. So a thread that is slow, or fails, costs only time.
 */
export class ReadAhead {
  private readonly position = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  private readonly arrived = new Map<number, ReadRecord>();
  private readonly threads = process.getBuiltinModule("node:worker_threads");
  private readonly port: MessagePort;
  private readonly worker: Worker;

  private constructor(script: string, files: IndexedFile[], depth: Depth) {
    const { port1, port2: port } = new this.threads.MessageChannel();
    const workerData: ReadAheadJob = { files, depth, position: this.position, port };
    this.port = port1;
    // Its output is kept off this process's, which may carry the protocol.
    this.worker = new this.threads.Worker(script, { workerData, transferList: [port], stdout: true, stderr: true });
    this.worker.on("error", () => {}).unref();
  }

  /** Undefined where a thread would not help, or cannot be had. */
  static start(script: string | undefined, files: IndexedFile[], depth: Depth): ReadAhead | undefined {
    if (!script || files.length < MANY_FILES || availableParallelism() < 2) return undefined;
    try {
      return new ReadAhead(script, files, depth);
    } catch {
      return undefined;
    }
  }

  /** The record of the file at this place, if it is ready and the file still has the stamp that it was read with. */
  take(at: number, stamp: number): IndexRecord | undefined {
    Atomics.store(this.position, 0, at);
    if (!this.arrived.has(at)) this.receive(at);
    const [, record] = this.arrived.get(at) ?? [];
    this.arrived.delete(at);
    return record?.stamp === stamp ? record : undefined;
  }

  stop(): void {
    this.port.close();
    void this.worker.terminate();
  }

  private receive(at: number): void {
    while (!this.arrived.has(at)) {
      const batch: ReadRecord[] | undefined = this.threads.receiveMessageOnPort(this.port)?.message;
      if (!batch) return;
      for (const prepared of batch) if (prepared[0] >= at) this.arrived.set(prepared[0], prepared);
    }
  }
}
