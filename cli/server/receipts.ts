import { availableParallelism } from "node:os";
import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import type { Receipt } from "../../functions/ingest/receipt.ts";
import type { Payload } from "../../shared/model/payload.ts";
import type { SourceOptions } from "../../shared/model/source.ts";
import type { Question, Reply } from "./receipt-thread.ts";

const THREAD = new URL(`./receipt-thread${extname(import.meta.url)}`, import.meta.url);

/** One core is for the thread that serves, and that can feed no more than three. */
const MOST_THREADS = Math.min(Math.max(availableParallelism() - 1, 1), 3);

/** Another thread is started only once each has this many payloads waiting. */
const BUSY = 4;

interface Thread {
  readonly worker: Worker;
  readonly waiting: Map<number, { resolve(receipt: Receipt): void; reject(error: unknown): void }>;
}

/** Decodes payloads for their receipts on other threads, so that this one can go on storing and answering. */
export class ReceiptThreads {
  readonly #threads = new Set<Thread>();
  #serial = 0;

  constructor() {
    this.#start();
  }

  readonly receiptFor = (payload: Payload, options: SourceOptions): Promise<Receipt> => {
    const [idlest] = [...this.#threads].sort((a, b) => a.waiting.size - b.waiting.size);
    const isFree = idlest && (idlest.waiting.size < BUSY || this.#threads.size === MOST_THREADS);
    const { worker, waiting } = isFree ? idlest : this.#start();
    // A small Buffer is a view of a larger pool, all of which would be copied.
    const [serial, bytes] = [this.#serial++, new Uint8Array(payload.bytes)];
    const question: Question = { serial, payload: { ...payload, bytes }, options: JSON.stringify(options) };
    return new Promise((resolve, reject) => {
      waiting.set(serial, { resolve, reject });
      worker.postMessage(question, [bytes.buffer]);
    });
  };

  async close(): Promise<void> {
    await Promise.all([...this.#threads].map(({ worker }) => worker.terminate()));
  }

  #start(): Thread {
    const thread: Thread = { worker: new Worker(THREAD), waiting: new Map() };
    const fail = (error: unknown): void => {
      this.#threads.delete(thread);
      for (const { reject } of thread.waiting.values()) reject(error);
    };
    thread.worker
      .on("message", ({ serial, receipt }: Reply) => {
        thread.waiting.get(serial)?.resolve(receipt);
        thread.waiting.delete(serial);
      })
      .on("error", fail)
      .on("exit", () => fail(new Error("the thread that decodes for receipts has ended")));
    this.#threads.add(thread);
    return thread;
  }
}
