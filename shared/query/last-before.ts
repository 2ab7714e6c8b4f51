import { micros } from "../engine/sql.ts";
import { READINGS } from "../table/schema.ts";
import { NEWEST_FIRST } from "../table/series-index.ts";
import { DAY, type Micros } from "../text/time.ts";
import { type IndexEntry, overlapsPeriod, rangeOf, seriesKey } from "./arrays/series.ts";
import type { ReadingRow } from "./reading-row.ts";
import { queryPoints } from "./series.ts";
import type { TableView } from "./view.ts";

/** The search covers a day at first. Each further step goes 16 times as far back, so old files are seldom read. */
const FIRST_MARGIN = DAY;
const GROWTH = 16;

/** Finds the last reading of each series before a time, by `seriesKey`. `where` is an SQL condition on the readings. */
export async function findLastBefore(
  view: TableView,
  series: readonly IndexEntry[],
  time: Micros,
  { where = "true", longestText = 0 }: { readonly where?: string; readonly longestText?: number },
): Promise<Map<string, ReadingRow>> {
  const found = new Map<string, ReadingRow>();
  for (let to = time, margin = FIRST_MARGIN; ; to = time - margin, margin *= GROWTH) {
    const missing = series.filter(({ key, oldest }) => oldest < to && !found.has(key));
    if (missing.length === 0) return found;
    const period = { from: time - margin, to };
    const candidates = missing.filter((entry) => overlapsPeriod(entry, period));
    if (candidates.length === 0) continue;
    // A time before the oldest reading could be outside the range of a timestamp.
    const oldest = candidates.reduce((earliest, entry) => Math.min(earliest, entry.oldest), to);
    const { sql } = await view.relation(READINGS, rangeOf(candidates, { from: Math.max(period.from, oldest), to }));
    const rows = await queryPoints<ReadingRow>(
      view,
      `SELECT device, metric, ${micros("t.time")} AS time, value, left(text, ${longestText}) AS text, unit, payload,
        type = 'boolean' AS "isBoolean", by_arrival AS "byArrival"
      FROM (${sql}) t WHERE ${where}
      QUALIFY row_number() OVER (PARTITION BY device, metric ORDER BY ${NEWEST_FIRST}) = 1`,
    );
    // The range also covers other pairs of these devices and metrics.
    const wanted = new Set(candidates.map(({ key }) => key));
    for (const row of rows) if (wanted.has(seriesKey(row))) found.set(seriesKey(row), row);
  }
}
