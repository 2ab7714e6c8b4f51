// A replay of one source starts from a copy of the table, out of which that source's rows are taken file by file.

import { type Bounds, boundsOver, boxOf } from "../engine/bounds.ts";
import { overlap, touches, type Wants } from "../engine/file.ts";
import { literal } from "../engine/sql.ts";
import { placeOfFile } from "../table/catalog.ts";
import type { Table, ToClear } from "../table/manifest.ts";
import { HIDDEN, LATEST, PAYLOADS, READINGS, SCHEMAS, type Schema, scan } from "../table/schema.ts";
import { ALL_TIME, type RecentFile } from "../table/shelf.ts";
import { changeShelf, type Run } from "./run.ts";
import { newGeneration, writeRows } from "./write.ts";

const FILES_A_STEP = 4;

export function planClearing(source: string, { latest }: Table, { workspace, catalog }: Run): Promise<ToClear> {
  return workspace.cache.withLease(async (lease) => {
    const paths = await lease.paths(await catalog.find(latest, () => true));
    const [range] = await workspace.engine.rows<Bounds>(`
      SELECT ${boundsOver("device", "oldest", "time")}
      FROM (${scan(LATEST, paths, `source = ${literal(source)}`)}) HAVING count(*) > 0`);
    const readings = range && boxOf(range);
    return { shelves: readings ? SCHEMAS.map(({ name }) => name) : [PAYLOADS.name], readings };
  });
}

/** Clears the next few files, and says what is left to clear. */
export async function clear(
  source: string,
  start: Table,
  toClear: ToClear,
  run: Run,
): Promise<{ table: Table; toClear: ToClear | undefined }> {
  const { shelves, after, readings } = toClear;
  const schema = SCHEMAS.find(({ name }) => name === shelves[0]) as Schema;
  const wants: Wants = (box) =>
    schema === PAYLOADS ? touches(box, { owners: [source] }) : readings !== undefined && overlap(box, readings);

  let table = after ? start : await clearRecent(source, start, schema, run);
  const suspects = await run.catalog.after(table[schema.name], after, wants, FILES_A_STEP);
  for (const file of suspects) {
    if (schema === HIDDEN) table = await bringBack(source, table, file, run);
    else if (await hasRowsOf(source, schema, file, run)) {
      const add = await othersIn(source, schema, file, file.generation, run);
      table = await changeShelf(run, table, schema, { add, remove: [file] });
    }
  }
  const last = suspects[FILES_A_STEP - 1];
  if (last) return { table, toClear: { ...toClear, after: placeOfFile(last) } };
  return { table, toClear: shelves.length > 1 ? { shelves: shelves.slice(1), readings } : undefined };
}

async function clearRecent(source: string, table: Table, schema: Schema, run: Run): Promise<Table> {
  const recent: RecentFile[] = [];
  for (const file of table[schema.name].recent) {
    const { isMixed } = file;
    const rest = await othersIn(source, schema, file, isMixed ? newGeneration(run, ALL_TIME) : file.generation, run);
    recent.push(...rest.map((one) => ({ ...one, isMixed })));
  }
  return changeShelf(run, table, schema, {}, { recent });
}

/** Hidden readings become recent ones. Settling hides those again that still lose. */
async function bringBack(source: string, table: Table, file: RecentFile, run: Run): Promise<Table> {
  const others = await othersIn(source, READINGS, file, file.generation, run);
  const recent = [...table.readings.recent, ...others.map((one): RecentFile => ({ ...one, isMixed: true }))];
  return changeShelf(run, await changeShelf(run, table, HIDDEN, { remove: [file] }), READINGS, {}, { recent });
}

function hasRowsOf(source: string, schema: Schema, file: RecentFile, { workspace }: Run): Promise<boolean> {
  return workspace.cache.withLease(async (lease) => {
    const own = scan(schema, await lease.paths([file]), `source = ${literal(source)}`);
    return (await workspace.engine.rows(`SELECT 1 FROM (${own}) LIMIT 1`)).length > 0;
  });
}

/** Writes the rows of a file that other sources sent. */
function othersIn(source: string, schema: Schema, file: RecentFile, generation: string, run: Run) {
  return run.workspace.cache.withLease(async (lease) => {
    const sql = scan(schema, await lease.paths([file]), `source <> ${literal(source)}`);
    return writeRows(run, { schema, generation }, { sql, weight: file.weight });
  });
}
