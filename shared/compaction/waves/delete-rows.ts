// A removal, an expiry and a replay of some sources all start from a copy of the table. This deletes rows from one file of
// that copy.
import { allOf } from "../../engine/sql.ts";
import { ALL_TIME, type DatasetFile, monthOf } from "../../table/dataset.ts";
import { HIDDEN, LATEST, READINGS, type Schema, scanSql, schemaNamed } from "../../table/schema.ts";
import { buildIndexSql } from "../../table/series-index.ts";
import { type DeletePredicate, deletePredicateFor } from "../rebuild/delete-predicate.ts";
import type { RunContext } from "../run-context.ts";
import { type Destination, newSortedRunId, writeRows } from "../write/write-files.ts";
import type { DeleteStep } from "./task.ts";
import type { TaskOutput } from "./task-output.ts";

export async function deleteRows(step: DeleteStep, run: RunContext, output: TaskOutput): Promise<void> {
  const { dataset, file, scope } = step;
  const schema = schemaNamed(dataset);
  const predicate = deletePredicateFor(schema, scope);
  output.stage(LATEST.name, await reindex(step, predicate, run));
  if (schema === HIDDEN && scope.kind !== "expiry") {
    // The readings that hid these may just have been deleted. The merge hides those again that still lose.
    const to = { schema: READINGS, sortedRun: newSortedRunId(run, monthOf(file.generation)) };
    output.stage(READINGS.name, await writeRemainingRows(file, to, predicate, run), "mixed");
    output.changeBaseFiles({ dataset, remove: [file] });
  } else if (predicate.matchesAll?.(file)) output.changeBaseFiles({ dataset, remove: [file] });
  else if (await hasRowsToDelete(file, schema, predicate, run)) {
    const add = await writeRemainingRows(file, { schema, sortedRun: file.generation }, predicate, run);
    output.changeBaseFiles({ dataset, add, remove: [file] });
  }
}

/** Builds index rows for the affected series from the readings that remain. Other steps delete their old index rows. */
async function reindex(
  { file, index = [] }: DeleteStep,
  predicate: DeletePredicate,
  run: RunContext,
): Promise<DatasetFile[]> {
  const { isReindexed, isDeleted, mayMatch } = predicate;
  if (isReindexed === undefined) return [];
  return run.workspace.cache.withLease(async (lease) => {
    const remaining = scanSql(READINGS, await lease.paths([file], mayMatch), allOf(isReindexed, `NOT (${isDeleted})`));
    const oldIndex = scanSql(LATEST, await lease.paths(index), isReindexed);
    const to = { schema: LATEST, sortedRun: newSortedRunId(run, ALL_TIME) };
    return writeRows(run, to, { sql: buildIndexSql(remaining, oldIndex), weight: LATEST.rowWeight * file.weight });
  });
}

function hasRowsToDelete(
  file: DatasetFile,
  schema: Schema,
  { isDeleted, mayMatch }: DeletePredicate,
  { workspace }: RunContext,
): Promise<boolean> {
  return workspace.cache.withLease(async (lease) => {
    const toDelete = scanSql(schema, await lease.paths([file], mayMatch), isDeleted);
    return (await workspace.engine.rows(`SELECT 1 FROM (${toDelete}) LIMIT 1`)).length > 0;
  });
}

function writeRemainingRows(
  file: DatasetFile,
  to: Destination,
  { isDeleted }: DeletePredicate,
  run: RunContext,
): Promise<DatasetFile[]> {
  return run.workspace.cache.withLease(async (lease) => {
    const sql = scanSql(to.schema, await lease.paths([file]), `NOT (${isDeleted})`);
    return writeRows(run, to, { sql, weight: file.weight });
  });
}
