// Plans a job's next wave. A job first deletes rows from its table, then decodes, and then merges until all that it has
// written is in the table.

import { intersectsRange, sumOf } from "../../engine/table-file.ts";
import { fetchAll } from "../../runtime/prefetch.ts";
import { uniqueName } from "../../table/keys.ts";
import type { PendingDelete, ShadowTable, Table, Wave } from "../../table/manifest.ts";
import { positionOfFile } from "../../table/manifest-tree.ts";
import { LATEST, schemaNamed } from "../../table/schema.ts";
import { deletePredicateFor } from "../rebuild/delete-predicate.ts";
import { changeDataset, type RunContext } from "../run-context.ts";
import { cutSlices, groupBySeconds } from "./cut.ts";
import { MAX_TASKS, mostReaders, SECONDS, secondsOf } from "./estimate.ts";
import { readWork, writeWork } from "./pending-work.ts";
import { planMonth } from "./plan-merges.ts";
import { startWave } from "./progress.ts";
import { groupByMonth, type PendingWork, type StagedFiles, type Step, WaveObjects } from "./task.ts";

/** The planner holds the entries of these files in memory, twice. */
const MAX_DELETE_FILES = 100_000;

/** How a wave's work is divided. `seconds` is the size of a task. */
interface Division {
  readonly workers: number | undefined;
  readonly seconds: number;
}

interface TimedStep {
  readonly step: Step;
  readonly seconds: number;
}

interface Planned {
  readonly division: Division;
  readonly tasks: readonly (readonly TimedStep[])[];
  readonly wave?: Pick<Wave, "mostReaders" | "rowsToMerge">;
  readonly shadow?: Partial<Pick<ShadowTable, "table" | "toClear">>;
  readonly work?: Partial<PendingWork>;
}

/** Large work is divided so that all workers get the same number of tasks. */
async function divide(total: number, { runner, tuning }: RunContext): Promise<Division> {
  if (!runner || total < runner.worthFrom) return { workers: undefined, seconds: tuning.taskSeconds };
  const workers = await runner.countWorkers();
  const tasks = workers * Math.ceil(total / (workers * runner.taskSeconds));
  return { workers, seconds: Math.max(total / tasks, runner.worthFrom / 4) };
}

/** Puts steps together in tasks of the right size, and in no more than a wave may have. */
async function packIntoTasks(
  steps: readonly TimedStep[],
  run: RunContext,
): Promise<Pick<Planned, "division" | "tasks">> {
  const total = sumOf(steps, "seconds");
  const division = await divide(total, run);
  return { division, tasks: groupBySeconds(steps, Math.max(division.seconds, total / (MAX_TASKS - 1))) };
}

/** Writes the orders of the next wave, and returns the shadow table with it. There is none if no task was needed. */
export async function planWave(shadow: ShadowTable, run: RunContext): Promise<ShadowTable> {
  const { store } = run.workspace;
  const before = await readWork(shadow, run);
  const planned = shadow.toClear
    ? await planDeletes(shadow.table, shadow.toClear, run)
    : before.toDecode.length > 0
      ? await planDecoding(shadow, before, run)
      : await planMerges(shadow.table, before.staged, run);
  const work = { ...before, ...planned.work };
  const next = { ...shadow, ...planned.shadow, work: planned.work ? await writeWork(work, run) : shadow.work };
  if (planned.tasks.length === 0) return next;

  const id = uniqueName(run.now());
  const objects = new WaveObjects(store, id);
  await fetchAll(planned.tasks.entries(), 32, ([task, steps]) =>
    objects.writeOrder(task, { steps: steps.map(({ step }) => step), notBefore: shadow.startedAt }),
  );
  const { workers } = planned.division;
  const seconds = sumOf(planned.tasks.flat(), "seconds");
  const wave = { id, tasks: planned.tasks.length, seconds, isLarge: workers !== undefined, ...planned.wave };
  const { batchWeight } = run.tuning;
  const secondsAfter = shadow.toClear
    ? secondsOf(work, batchWeight)
    : Math.max(secondsOf(before, batchWeight) - seconds, 0);
  return startWave(next, { ...wave, secondsAfter, attempt: 1, idleAttempts: 0, finished: 0 }, workers ?? 1, run.now());
}

async function planDeletes(table: Table, pending: PendingDelete, run: RunContext): Promise<Planned> {
  const { cut: scope } = pending;
  const steps: TimedStep[] = [];
  const indexFiles =
    scope.kind === "removal"
      ? await run.manifestTree.find(table.latest, deletePredicateFor(LATEST, scope).mayMatch)
      : [];
  let toClear: PendingDelete | undefined;
  for (const [at, dataset] of pending.shelves.entries()) {
    const { mayMatch, matchesAll, isReindexed } = deletePredicateFor(schemaNamed(dataset), scope);
    const room = MAX_DELETE_FILES - steps.length;
    const files = await run.manifestTree.findAfter(
      table[dataset],
      at === 0 ? pending.after : undefined,
      mayMatch,
      room,
    );
    for (const file of files) {
      const seconds = matchesAll?.(file) ? SECONDS.perDroppedFile : file.weight * SECONDS.perRewrite;
      const [fromOwner, lastOwner] = file.owners;
      const index = isReindexed
        ? indexFiles.filter((one) => intersectsRange(one, { fromOwner, lastOwner }))
        : undefined;
      steps.push({ step: { kind: "delete", dataset, file, scope, index }, seconds });
    }
    const last = files[room - 1];
    if (!last) continue;
    toClear = { cut: scope, shelves: pending.shelves.slice(at), after: positionOfFile(last) };
    break;
  }
  return { ...(await packIntoTasks(steps, run)), shadow: { toClear } };
}

async function planDecoding(
  { table: { expiry }, filter }: ShadowTable,
  { toDecode }: PendingWork,
  run: RunContext,
): Promise<Planned> {
  const division = await divide(sumOf(toDecode, "seconds"), run);
  const slices = cutSlices(toDecode, division.seconds);
  const taken = slices.slice(0, MAX_TASKS);
  return {
    division,
    tasks: taken.map((slice) => [{ step: { kind: "decode", slice, expiry, ...filter }, seconds: slice.seconds }]),
    wave: { mostReaders: mostReaders(taken) },
    work: { toDecode: slices.slice(MAX_TASKS) },
  };
}

/** Goes a month at a time, until the wave is full or time is up. Files that need no merge join the table at once. */
async function planMerges(start: Table, staged: readonly StagedFiles[], run: RunContext): Promise<Planned> {
  const months = groupByMonth(staged);
  const toMerge = months.filter((entries) => sumOf(entries, "runs") > 1.5).flat();
  const division = await divide(sumOf(toMerge, "weight") * SECONDS.perRewrite, run);
  const steps: TimedStep[] = [];
  let table = start;
  let rowsToMerge = 0;
  for (let entries = months.shift(); entries; entries = months.shift()) {
    const plan = await planMonth(entries, table, division.seconds / 2, run);
    if ("ready" in plan) {
      table = await changeDataset(run, table, schemaNamed((entries[0] as StagedFiles).dataset), { add: plan.ready });
    } else {
      steps.push(...plan.steps);
      rowsToMerge += plan.rows;
    }
    if (!run.hasTime() || sumOf(steps, "seconds") > (division.seconds * MAX_TASKS) / 2) break;
  }
  // Base files that have to be rewritten can make a wave large after all.
  return {
    ...(await packIntoTasks(steps, run)),
    wave: { rowsToMerge },
    shadow: { table },
    work: { staged: months.flat() },
  };
}
