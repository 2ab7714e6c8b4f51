import { decodeInBatches } from "../../log-reader/read-batches.ts";
import { findFirstArrivalAfter } from "../../raw/list.ts";
import { addWithheld, type LogPosition } from "../../table/manifest.ts";
import type { RunContext } from "../run-context.ts";
import { writeBatch } from "../write/add-batch.ts";
import { createSink } from "../write/advance.ts";
import { scaleSlice } from "./cut.ts";
import type { DecodeStep, LogSlice } from "./task.ts";
import type { TaskOutput } from "./task-output.ts";

/** An estimate from a small part of a slice is unreliable, so it is capped at this many times the time spent so far. */
const MAX_EXTRAPOLATION = 64;

/** Decodes a slice of the log, and stages one sorted run for each batch. `afterBatch` is called if more are to come. */
export async function decodeSlice(
  { slice, sources, only, expiry, isLive = false }: DecodeStep,
  run: RunContext,
  output: TaskOutput,
  afterBatch: () => Promise<void>,
): Promise<void> {
  const started = performance.now();
  const wanted = sources && new Set(sources);
  const batches = decodeInBatches(run.workspace.store, run.registry, {
    after: slice.after,
    through: { watermark: slice.through },
    includesSource: wanted && ((source) => wanted.has(source)),
    expiry,
    only,
    // The slice is part of a backlog that is known to be large, so the quotas apply from its start.
    sink: createSink({ ...run, previousRunUnfinished: true }, isLive),
    hasTime: run.hasTime,
  });
  output.set({ unread: [] });
  for await (const { batch, reached, more, withheld } of batches) {
    const { soFar } = output;
    const payloads = soFar.payloads + batch.payloads;
    for (const { schema, files } of await writeBatch(batch, run)) output.stage(schema.name, files);
    const unread = more ? [await restOf(slice, reached, (performance.now() - started) / 1000, run)] : [];
    output.set({ payloads, unread, watermark: reached.watermark, withheld: addWithheld(soFar.withheld, withheld) });
    if (more) await afterBatch();
  }
}

/** The part of a slice after a position. Its estimate is raised if the first part took longer than expected. */
async function restOf(slice: LogSlice, reached: LogPosition, seconds: number, run: RunContext): Promise<LogSlice> {
  // The rest starts just before its first key, so that it cannot be cut between the position and that key.
  const next = (await findFirstArrivalAfter(run.workspace.store, reached.watermark)) ?? slice.through;
  const after = {
    watermark: Math.max(Math.min(next, slice.through) - 1, reached.watermark),
    ahead: reached.ahead ?? 0,
  };
  const left = (slice.through - after.watermark) / Math.max(slice.through - slice.after.watermark, 1);
  const measured = seconds * Math.min(left / Math.max(1 - left, 1e-9), MAX_EXTRAPOLATION);
  return { ...scaleSlice(slice, Math.max(left, measured / Math.max(slice.seconds, 1e-3))), after };
}
