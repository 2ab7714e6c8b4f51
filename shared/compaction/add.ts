import { fetchAll } from "../store/prefetch.ts";
import type { Batch } from "../table/batch/batch.ts";
import { byMonth, partsOf } from "../table/batch/parts.ts";
import type { Table } from "../table/manifest.ts";
import { HIDDEN, LATEST, SCHEMAS } from "../table/schema.ts";
import { ALL_TIME } from "../table/shelf.ts";
import { changeShelf, type Run } from "./run.ts";
import { newGeneration, writePart } from "./write.ts";

/** While DuckDB compresses two files, the next is staged. */
const WRITES_AT_ONCE = 3;

/** Adds a batch to the table, as one generation for each shelf and month. */
export async function addBatch(start: Table, batch: Batch, run: Run): Promise<Table> {
  const sorted = batch.sorted();
  const parts = SCHEMAS.flatMap((schema) => {
    const months = schema === LATEST ? new Map([[ALL_TIME, sorted.latest]]) : byMonth(schema, sorted[schema.name]);
    return [...months].flatMap(([month, columns]) => {
      const to = { schema, generation: newGeneration(run, month) };
      return partsOf(schema, columns, run.tuning.fileWeight).map((part) => ({ to, part }));
    });
  });
  const written = await fetchAll(parts, WRITES_AT_ONCE, ({ to, part }) => writePart(run, to, part));

  let table = start;
  for (const schema of SCHEMAS) {
    const files = written.filter((_, index) => parts[index]?.to.schema === schema).flat();
    // On these two shelves a repeat does no harm, so there is nothing to settle.
    table =
      schema === LATEST || schema === HIDDEN
        ? await changeShelf(run, table, schema, { add: files })
        : await changeShelf(run, table, schema, {}, { recent: [...table[schema.name].recent, ...files] });
  }
  return table;
}
