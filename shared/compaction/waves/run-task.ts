import type { RunContext } from "../run-context.ts";
import { decodeSlice } from "./decode-slice.ts";
import { deleteRows } from "./delete-rows.ts";
import { mergeRange } from "./merge-range.ts";
import { WaveObjects } from "./task.ts";
import { TaskOutput } from "./task-output.ts";

/**
 * Carries out a task's order and stores its result, in a worker or in the compactor itself. A task only writes new
 * objects, which nothing refers to until the planner collects them. So it may run twice, or be killed at any moment.
 */
export async function runTask(wave: string, task: number, context: RunContext): Promise<void> {
  const objects = new WaveObjects(context.workspace.store, wave);
  const { steps, notBefore } = await objects.readOrder(task);
  const run = { ...context, now: () => Math.max(context.now(), notBefore) };
  await run.marker.begin();

  // A payload may have caused the crash. To narrow it down, save a checkpoint after each batch and resume from the last.
  const { previousRunCrashed } = run.marker;
  const checkpoint = previousRunCrashed ? await objects.readCheckpoint(task) : undefined;
  const output = new TaskOutput(checkpoint);
  const afterBatch = async (): Promise<void> => {
    if (previousRunCrashed) await objects.writeCheckpoint(task, await output.finish(run));
  };
  for (const step of steps) {
    if (step.kind === "merge") await mergeRange(step, run, output);
    else if (step.kind === "delete") await deleteRows(step, run, output);
    else await decodeSlice({ ...step, slice: checkpoint?.unread[0] ?? step.slice }, run, output, afterBatch);
  }
  await objects.writeResult(task, await output.finish(run));
}
