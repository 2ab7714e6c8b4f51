import { fetchAll } from "../../runtime/prefetch.ts";
import type { Batch } from "../../table/batch/batch.ts";
import { splitByMonth, splitIntoFiles } from "../../table/batch/split.ts";
import { ALL_TIME, type DatasetFile } from "../../table/dataset.ts";
import type { Table } from "../../table/manifest.ts";
import { HIDDEN, LATEST, SCHEMAS, type Schema } from "../../table/schema.ts";
import { changeDataset, type RunContext } from "../run-context.ts";
import { newSortedRunId, writePart } from "./write-files.ts";

/** Writes a batch as one sorted run for each dataset and month. */
export async function writeBatch(batch: Batch, run: RunContext): Promise<{ schema: Schema; files: DatasetFile[] }[]> {
  const sorted = batch.sorted();
  batch.clear();
  const parts = SCHEMAS.flatMap((schema) => {
    const months = schema === LATEST ? new Map([[ALL_TIME, sorted.latest]]) : splitByMonth(schema, sorted[schema.name]);
    return [...months].flatMap(([month, columns]) => {
      const to = { schema, sortedRun: newSortedRunId(run, month) };
      return splitIntoFiles(schema, columns, run.tuning.fileWeight).map((part) => ({ to, part }));
    });
  });
  // While some files are being stored, the next one is encoded.
  const written = await fetchAll(parts, 4, ({ to, part }) => writePart(run, to, part));
  return SCHEMAS.map((schema) => ({
    schema,
    files: written.filter((_, at) => parts[at]?.to.schema === schema).flat(),
  }));
}

export async function addBatch(start: Table, batch: Batch, run: RunContext): Promise<Table> {
  let table = start;
  for (const { schema, files } of await writeBatch(batch, run)) {
    // In these two datasets duplicates do no harm, so their files are base files at once.
    table =
      schema === LATEST || schema === HIDDEN
        ? await changeDataset(run, table, schema, { add: files })
        : await changeDataset(run, table, schema, {}, { recent: [...table[schema.name].recent, ...files] });
  }
  return table;
}
