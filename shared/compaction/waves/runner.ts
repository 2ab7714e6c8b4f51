import type { Wave } from "../../table/manifest.ts";

/** How many workers there are, and from which size of work they are used. */
export interface WorkerCapacity {
  /** Work that takes fewer seconds than this is faster in the compactor's own process. */
  readonly worthFrom: number;
  /** The longest that a task should take, in seconds. */
  readonly taskSeconds: number;
  countWorkers(): Promise<number>;
}

/** Runs the tasks of large waves on workers: child processes, or Lambda functions under Step Functions. */
export interface WaveRunner extends WorkerCapacity {
  /**
   * Starts these tasks, unless the wave's present attempt has been started before, and says how that attempt stands. It is
   * `running` if the compactor should ask again at once, and `background` if that can wait for its next run.
   */
  run(wave: Wave, tasks: readonly number[]): Promise<"ended" | "running" | "background">;
}

/** An optional job is started only for work of this many times `worthFrom`, because it must also catch up afterwards. */
export const WORTH_A_JOB = 5;
