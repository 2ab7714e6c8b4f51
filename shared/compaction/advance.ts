import type { Lease } from "../engine/cache.ts";
import type { TableFile } from "../engine/file.ts";
import type { Batch } from "../table/batch.ts";
import { extendIndex, indexOf, LATEST_COLUMNS } from "../table/latest.ts";
import type { Shelf, Table } from "../table/manifest.ts";
import { PAYLOADS, READINGS, SCHEMAS, type Schema, scan } from "../table/schema.ts";
import { fold, isFoldDue } from "./fold.ts";
import type { Run } from "./run.ts";
import { decodeInBatches, type Stretch } from "./stretch.ts";
import { writeTableFile } from "./write.ts";

export interface Progress {
  readonly table: Table;
  /** Payloads decoded in this step. */
  readonly payloads: number;
  /** The log has more up to the horizon. */
  readonly behind: boolean;
}

/**
 * Brings a table up to the run's horizon: each batch of the log becomes recent files, which are folded when due.
 * Every table that it yields is whole, and can be committed.
 */
export async function* advance(start: Table, run: Run, only?: Stretch["only"]): AsyncIterable<Progress> {
  const { workspace, registry, tuning, horizon, hasTime } = run;
  let table = start;

  /** A batch and its fold are one commit. If folding fails, the batch still counts, so the tail does not grow. */
  async function* folded(payloads: number, behind: boolean, committed: Table): AsyncIterable<Progress> {
    try {
      for (const schema of SCHEMAS) {
        const shelf = table[schema.name];
        if (isFoldDue(shelf, run, behind)) table = { ...table, [schema.name]: await fold(schema, shelf, run) };
      }
    } finally {
      if (table !== committed) yield { table, payloads, behind };
    }
  }

  const stretch = { after: start, through: { watermark: horizon }, only, batchWeight: tuning.batchWeight, hasTime };
  for await (const { batch, reached, more } of decodeInBatches(workspace.store, registry, stretch)) {
    const before = table;
    table = { ...(await addBatch(table, batch, run)), ...reached };
    yield* folded(batch.payloads, more, before);
  }
  if (table === start) yield* folded(0, false, start);
}

function addBatch(table: Table, batch: Batch, run: Run): Promise<Table> {
  const { cache } = run.workspace;
  return cache.withLease(async (lease) => {
    const staged = await batch.stage(cache, lease);
    const readings = await addRecent(READINGS, table.readings, staged.readings, lease, run);
    const payloads = await addRecent(PAYLOADS, table.payloads, staged.payloads, lease, run);
    if (staged.readings.length === 0) return { ...table, payloads };

    const known = scan(LATEST_COLUMNS, await lease.paths(table.latest ? [table.latest] : []));
    const added = indexOf(scan(READINGS.columns, await lease.paths(staged.readings)));
    const latest = await writeTableFile(run, READINGS, "latest/", extendIndex(known, added));
    return { ...table, readings, payloads, latest };
  });
}

async function addRecent(
  schema: Schema,
  shelf: Shelf,
  staged: readonly TableFile[],
  lease: Lease,
  run: Run,
): Promise<Shelf> {
  if (staged.length === 0) return shelf;
  const rows = scan(schema.columns, await lease.paths(staged));
  const file = await writeTableFile(run, schema, `recent/${schema.name}_`, rows);
  const months = await run.workspace.engine.rows<{ month: string }>(`
    SELECT strftime(start, '%Y-%m') AS month
    FROM (SELECT DISTINCT date_trunc('month', ${schema.time}) AS start FROM (${rows})) ORDER BY month`);
  const serial = shelf.serial + 1;
  const recent = file ? [{ ...file, serial, months: months.map(({ month }) => month) }] : [];
  return { ...shelf, serial, recent: [...shelf.recent, ...recent] };
}
