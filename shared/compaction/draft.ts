import { overlap, type TableFile, touches } from "../engine/file.ts";
import { literal, micros } from "../engine/sql.ts";
import type { Micros } from "../model/time.ts";
import { listLog } from "../raw/read.ts";
import { LATEST_COLUMNS } from "../table/latest.ts";
import { type Draft, EMPTY_TABLE, filesOfShelf, type Shelf, type Table } from "../table/manifest.ts";
import { READINGS, SCHEMAS, type Schema, scan } from "../table/schema.ts";
import { advance } from "./advance.ts";
import { filesOfCell, rewrite } from "./cell.ts";
import type { Replay } from "./replays.ts";
import type { Run } from "./run.ts";
import { writeTableFile } from "./write.ts";

/**
 * The table that a replay starts from: an empty one for all sources. For one source it is a copy of the live table,
 * which shares its files, and from which that source's rows are yet to be cleared.
 */
export async function startDraft({ id, source }: Replay, live: Table, run: Run): Promise<Draft> {
  const begun = { replay: id, start: await firstTime(run), payloads: 0 };
  if (source === undefined) return { ...begun, table: EMPTY_TABLE, toClear: [] };

  const { cache, engine } = run.workspace;
  return cache.withLease(async (lease) => {
    const index = scan(LATEST_COLUMNS, await lease.paths(live.latest ? [live.latest] : []));
    const [range] = await engine.rows<{ low: string; high: string; first: Micros; last: Micros }>(`
      SELECT min(device) AS low, max(device) AS high, ${micros("min(oldest)")} AS first, ${micros("max(time)")} AS last
      FROM (${index}) WHERE source = ${literal(source)} HAVING count(*) > 0`);
    const hasReadings = (file: TableFile): boolean =>
      range !== undefined && overlap(file, { owners: [range.low, range.high], times: [range.first, range.last] });
    const suspects = [
      ...filesOfShelf(live.readings).filter(hasReadings),
      ...filesOfShelf(live.payloads).filter((file) => touches(file, { owners: [source] })),
    ];
    const latest = await writeTableFile(run, READINGS, "latest/", `FROM (${index}) WHERE source <> ${literal(source)}`);
    const table = { ...live, latest, watermark: 0, ahead: 0 };
    return { ...begun, table, only: { source, until: live.watermark }, toClear: suspects.map((file) => file.key) };
  });
}

async function firstTime({ workspace, horizon }: Run): Promise<Micros> {
  for await (const key of listLog(workspace.store, 0)) return key.arrival;
  return horizon;
}

/** Works on a draft, has `save` commit it after each step, and returns it once it has reached the run's horizon. */
export async function buildDraft(
  start: Draft,
  run: Run,
  save: (draft: Draft) => Promise<void>,
): Promise<Draft | undefined> {
  let draft = start;
  while (draft.only && draft.toClear.length > 0) {
    const [key, ...toClear] = draft.toClear;
    let { table } = draft;
    for (const schema of SCHEMAS) {
      table = { ...table, [schema.name]: await clear(schema, table[schema.name], key, draft.only.source, run) };
    }
    draft = { ...draft, table, toClear };
    await save(draft);
    if (!run.hasTime()) return undefined;
  }

  let behind = false;
  for await (const step of advance(draft.table, run, draft.only)) {
    draft = { ...draft, table: step.table, payloads: draft.payloads + step.payloads };
    behind = step.behind;
    await save(draft);
  }
  return behind ? undefined : draft;
}

/** The shelf without the source's rows in the file of that key, if it is one of this shelf's. */
function clear(schema: Schema, shelf: Shelf, key: string | undefined, source: string, run: Run): Promise<Shelf> {
  const { cache, engine } = run.workspace;
  const cell = shelf.cells.find((one) => filesOfCell(one).some((file) => file.key === key));
  const recent = shelf.recent.find((file) => file.key === key);
  return cache.withLease(async (lease) => {
    const paths = await lease.paths(cell ? filesOfCell(cell) : recent ? [recent] : []);
    const own = await engine.rows(`${scan(schema.columns, paths, `source = ${literal(source)}`)} LIMIT 1`);
    if (own.length === 0) return shelf;
    const others = scan(schema.columns, paths, `source <> ${literal(source)}`);
    if (cell) {
      const cleared = await rewrite(schema, cell, others, run);
      return { ...shelf, cells: shelf.cells.flatMap((one) => (one === cell ? cleared : one)) };
    }
    const file = await writeTableFile(run, schema, `recent/${schema.name}_`, others);
    return {
      ...shelf,
      recent: shelf.recent.flatMap((one) => (one !== recent ? one : file ? { ...one, ...file } : [])),
    };
  });
}
