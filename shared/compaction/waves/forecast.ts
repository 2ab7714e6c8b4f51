// What a replay takes and costs, before it is started. docs/reference/cost.md has the same sums for a year of history.
import { sumOf } from "../../engine/table-file.ts";
import type { ReplayEstimate } from "../../model/replay.ts";
import { DEFAULT_TUNING } from "../run-context.ts";
import { MAX_TASKS, mostReaders, passesAfter, SECONDS } from "./estimate.ts";
import type { WorkerCapacity } from "./runner.ts";
import type { LogSlice } from "./task.ts";

/** Dollars in US regions. A worker has 2 GB, and a task takes four state transitions. */
const PRICE = { workerSecond: 2 * 0.0000133, get: 0.4e-6, put: 5e-6, task: 4 * 25e-6 };

/** On AWS, the next scheduled run collects a wave. That is up to five minutes later. */
const WAIT_FOR_RUN = 300;

export interface Forecast {
  readonly slices: readonly LogSlice[];
  /** The rows of a source are first deleted from the table. */
  readonly deletesFirst: boolean;
  readonly workers: number;
  readonly capacity: Omit<WorkerCapacity, "countWorkers">;
  readonly isOnAws: boolean;
  readonly secondsPerRewrite?: number;
}

export function forecastReplay(forecast: Forecast): ReplayEstimate {
  const { slices, deletesFirst, capacity, isOnAws, secondsPerRewrite = SECONDS.perRewrite } = forecast;
  const weight = sumOf(slices, "weight");
  const passes = passesAfter(slices, DEFAULT_TUNING.batchWeight) + Number(deletesFirst);
  const decoding = sumOf(slices, "seconds");
  const rewriting = weight * passes * secondsPerRewrite;
  const payloads = Math.round(sumOf(slices, "payloads"));
  const workers = decoding < capacity.worthFrom ? 1 : forecast.workers;
  if (!isOnAws) return { payloads, workers, seconds: Math.ceil((decoding + rewriting) / workers) };

  const tasks = (decoding + rewriting) / capacity.taskSeconds;
  const waves = workers === 1 ? 0 : 1 + passes + Math.floor(tasks / MAX_TASKS);
  const readers = Math.min(workers, mostReaders(slices));
  const files = ((1 + passes) * weight) / DEFAULT_TUNING.fileWeight;
  const requests = sumOf(slices, "objects") * (PRICE.get + PRICE.put / 1000) + files * (PRICE.put + 3 * PRICE.get);
  return {
    payloads,
    workers,
    seconds: Math.ceil(decoding / readers + rewriting / workers + (1 + waves) * WAIT_FOR_RUN),
    dollars: Math.ceil(100 * ((decoding + rewriting) * PRICE.workerSecond + requests + tasks * PRICE.task)) / 100,
  };
}
