import { type ChildProcess, fork } from "node:child_process";
import type { Log } from "../../functions/log.ts";
import type { RunLimits } from "../../shared/compaction/compactor.ts";
import { MILLISECOND, MINUTE, type Micros } from "../../shared/model/time.ts";
import type { Report } from "./compaction-process.ts";
import { moduleNamed } from "./thread.ts";

/** A run is given a minute. One that takes as long as Lambda would allow at most is stuck. */
const [BUDGET, TIMEOUT] = [MINUTE, 15 * MINUTE];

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
  #child: ChildProcess | undefined;
  #timeout: NodeJS.Timeout | undefined;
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
    this.#child ??= this.#start();
    this.#child.send({ horizon: this.#parts.horizon(), budget: BUDGET } satisfies RunLimits);
    this.#timeout = setTimeout(() => this.#child?.kill("SIGKILL"), TIMEOUT / MILLISECOND);
  }

  /** Lets the step under way finish. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#state = "closed";
    const child = this.#child;
    if (child) await new Promise((ended) => child.once("close", ended).send("stop"));
  }

  #start(): ChildProcess {
    const { folder, log } = this.#parts;
    return fork(moduleNamed("compaction-process"), [folder], { serialization: "advanced" })
      .on("message", (report: Report) => ("log" in report ? log(...report.log) : this.#ended(report.unfinished)))
      .on("error", (error) => log("error", "compaction failed", { error }))
      .on("close", (code, signal) => {
        this.#child = undefined;
        if (this.#state !== "closed")
          log("error", "compaction failed", { error: `its process ended with ${signal ?? code}` });
        this.#ended(false);
      });
  }

  #ended(unfinished: boolean): void {
    clearTimeout(this.#timeout);
    if (this.#state === "closed") return;
    const again = unfinished || this.#state === "running, and wanted again";
    this.#state = "idle";
    if (again) this.runSoon();
  }
}
