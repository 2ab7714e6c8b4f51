// Rough figures for how long work takes on one core. They size the tasks and give the time that is left. A wrong one costs
// time, but never changes a result. `npm run bench -- replay` measures them.
import { sumOf } from "../../engine/table-file.ts";
import { DAY } from "../../text/time.ts";
import { groupByMonth, type LogSlice, type PendingWork } from "./task.ts";

export const SECONDS = {
  perFile: 40e-6,
  perS3Object: 400e-6,
  perPayload: 50e-6,
  /** Decoding a reading, and sorting and writing it for the first time. */
  perReading: 1.4e-6,
  /** Reading a row of weight 1 from a file, and writing it to another. */
  perRewrite: 1.4e-6,
  /** A file that has expired whole is not read, but its entry goes through an order and a result. */
  perDroppedFile: 1e-3,
};

/** The most sorted runs that one merge reads. More take several passes. */
export const FAN_IN = 32;

/** The most tasks in a wave. On AWS, they are the items of one Distributed Map of Step Functions. */
export const MAX_TASKS = 10_000;

const passesFor = (runs: number): number => (runs > 1 ? Math.ceil(Math.log(runs) / Math.log(FAN_IN + 0.5)) : 0);

/** How many passes will merge what these slices decode to, if their readings are about as old as their payloads. */
export function passesAfter(slices: readonly LogSlice[], batchWeight: number): number {
  const span = (slices.at(-1)?.through ?? 0) - (slices[0]?.after.watermark ?? 0);
  return passesFor(sumOf(slices, "weight") / batchWeight / Math.max(span / (30 * DAY), 1));
}

export function secondsOf({ toDecode, staged }: PendingWork, batchWeight: number): number {
  const rewrites = groupByMonth(staged).reduce(
    (sum, entries) => sum + sumOf(entries, "weight") * passesFor(Math.round(sumOf(entries, "runs"))),
    sumOf(toDecode, "weight") * passesAfter(toDecode, batchWeight),
  );
  return sumOf(toDecode, "seconds") + rewrites * SECONDS.perRewrite;
}

/** What S3 serves under one prefix. A log of single payloads reaches that with a few workers. */
const S3_READS_PER_SECOND = 5500;

/** How many workers can read these slices from S3 at once. */
export const mostReaders = (slices: readonly LogSlice[]): number =>
  Math.max(Math.floor((S3_READS_PER_SECOND * sumOf(slices, "seconds")) / Math.max(sumOf(slices, "objects"), 1)), 1);
