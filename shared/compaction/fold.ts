import { total } from "../engine/file.ts";
import { unionOf } from "../engine/sql.ts";
import type { Cell, RecentFile, Shelf } from "../table/manifest.ts";
import { type Schema, scan } from "../table/schema.ts";
import { filesOfCell, isIn, reaches, rewrite, wholeMonth } from "./cell.ts";
import type { Run } from "./run.ts";
import { writtenAt } from "./write.ts";

/** Every query opens the recent files, so they must stay few. Small ones come one for each run. */
const MOST_SMALL_FILES = 12;
const MOST_FILES = 48;

/** Folding is worth it once the new rows are this share of those that it would rewrite. */
const WORTHWHILE_SHARE = 0.25;

/** While compaction is behind, it lets this many batches gather first, to rewrite a cell once instead of for each. */
const BACKLOG_FILES = 16;

const lacks = (cell: Cell, file: RecentFile): boolean =>
  file.serial > cell.through && file.months.includes(cell.month) && reaches(file, cell);

export function isFoldDue({ cells, recent }: Shelf, { tuning, now }: Run, behind: boolean): boolean {
  const [oldest] = recent;
  if (!oldest) return false;
  const small = recent.filter((file) => file.rows < tuning.batchWeight / 16);
  if (small.length >= MOST_SMALL_FILES || recent.length >= MOST_FILES) return true;
  if (now() - (writtenAt(oldest.key) ?? 0) >= tuning.foldAfter) return true;
  if (behind && recent.length < BACKLOG_FILES) return false;
  const touched = cells.filter((cell) => recent.some((file) => lacks(cell, file)));
  return total(recent, "rows") >= WORTHWHILE_SHARE * total(touched.flatMap(filesOfCell), "rows");
}

/**
 * Folds the recent files into the cells that they reach, for as long as there is time. A recent file stays
 * until its last cell has it. Meanwhile some rows stand twice, which changes no answer: readers drop repeats.
 */
export async function fold(schema: Schema, start: Shelf, run: Run): Promise<Shelf> {
  const months = new Set(start.recent.flatMap((file) => file.months));
  for (const cell of start.cells) months.delete(cell.month);
  let cells = [...start.cells, ...[...months].map(wholeMonth)].sort((a, b) => a.from - b.from);
  const { recent } = start;

  // The cells that have waited longest go first, so that runs which are cut short still get round to all.
  for (const cell of cells.toSorted((a, b) => a.through - b.through)) {
    const missing = recent.filter((file) => lacks(cell, file));
    if (missing.length === 0) continue;
    const folded = await foldCell(schema, { ...cell, through: start.serial }, missing, run);
    cells = cells.flatMap((other) => (other === cell ? folded : other));
    if (!run.hasTime()) break;
  }
  return { ...start, cells, recent: recent.filter((file) => cells.some((cell) => lacks(cell, file))) };
}

function foldCell(schema: Schema, cell: Cell, recent: readonly RecentFile[], run: Run): Promise<Cell[]> {
  const { cache, engine } = run.workspace;
  return cache.withLease(async (lease) => {
    const fresh = scan(schema.columns, await lease.paths(recent), isIn(schema, cell));
    if ((await engine.rows(`SELECT 1 FROM (${fresh}) LIMIT 1`)).length === 0) return [cell];
    const settled = scan(schema.columns, await lease.paths(filesOfCell(cell)));
    return rewrite(schema, cell, unionOf(settled, fresh), run);
  });
}
