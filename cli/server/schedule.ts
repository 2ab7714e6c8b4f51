import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import type { Log } from "../../functions/log.ts";
import type { RunLimits } from "../../shared/compaction/compactor.ts";
import { MILLISECOND, MINUTE, type Micros } from "../../shared/model/time.ts";
import type { ThreadMessage } from "./compaction-process.ts";

const THREAD = new URL(`./compaction-process${extname(import.meta.url)}`, import.meta.url);

export interface ScheduleParts {
  readonly folder: string;
  readonly every: Micros;
  readonly horizon: () => Micros;
  readonly log: Log;
}

/** The local server's stand-in for the schedule on AWS. One run is under way at a time. */
export class CompactionSchedule {
  readonly #parts: ScheduleParts;
  readonly #timer: NodeJS.Timeout;
  #worker: Worker | undefined;
  #state: "idle" | "running" | "running, and wanted again" | "closed" = "idle";

  constructor(parts: ScheduleParts) {
    this.#parts = parts;
    this.#timer = setInterval(() => this.#state === "idle" && this.runSoon(), parts.every / MILLISECOND);
  }

  /** Starts a run now, or after the one that is under way. */
  runSoon(): void {
    if (this.#state === "running") this.#state = "running, and wanted again";
    if (this.#state !== "idle") return;
    this.#state = "running";
    this.#worker ??= this.#startThread();
    this.#worker.postMessage({ horizon: this.#parts.horizon(), budget: MINUTE } satisfies RunLimits);
  }

  /** Lets the step under way finish. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#state = "closed";
    const worker = this.#worker;
    if (worker) await new Promise((ended) => worker.once("exit", ended).postMessage("stop"));
  }

  #startThread(): Worker {
    const { folder, log } = this.#parts;
    return new Worker(THREAD, { workerData: folder })
      .on("message", (message: ThreadMessage) =>
        "log" in message ? log(...message.log) : this.#ended(message.unfinished),
      )
      .on("error", (error) => log("error", "compaction failed", { error }))
      .on("exit", () => {
        this.#worker = undefined;
        if (this.#state !== "closed") this.#state = "idle";
      });
  }

  #ended(unfinished: boolean): void {
    if (this.#state === "closed") return;
    const again = unfinished || this.#state === "running, and wanted again";
    this.#state = "idle";
    if (again) this.runSoon();
  }
}
