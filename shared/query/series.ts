import { allOf, literal, micros } from "../engine/sql.ts";
import { mergeStats } from "../engine/table-file.ts";
import { ApiError } from "../model/api-error.ts";
import { groupBy } from "../runtime/group-by.ts";
import { READINGS } from "../table/schema.ts";
import { formatTime, type Micros } from "../text/time.ts";
import { EXACT_SUM } from "./arrays/statistics.ts";
import { possibleDevices, type ReadingFilter, viewFor } from "./filter.ts";
import { type Interval, Intervals } from "./intervals.ts";
import type { QueryResult } from "./page.ts";
import type { Reader } from "./reader.ts";
import { soleSeriesOf } from "./series-order.ts";
import type { TableView } from "./view.ts";

export interface SeriesPoint {
  readonly time: string;
  readonly count: number;
  readonly min: number;
  readonly max: number;
  readonly mean: number;
  readonly sum: number;
}

export interface Series {
  readonly device: string;
  readonly metric: string;
  readonly unit?: string;
  readonly points: SeriesPoint[];
}

/** More points than this never fit in a response. */
export const MAX_POINTS = 60_000;

export const tooManyPoints = (): ApiError =>
  new ApiError("answer_too_large", "The series have too many points. Use a longer `every`, or ask for less.");

/** Runs a query that gives one row for each point. Throws if there are too many. */
export async function queryPoints<Row>(view: TableView, sql: string): Promise<Row[]> {
  const rows = await view.rows<Row>(`${sql} LIMIT ${MAX_POINTS + 1}`);
  if (rows.length <= MAX_POINTS) return rows;
  throw tooManyPoints();
}

/** The fields that every point has. Rounding must not put the mean outside the values, and JSON has no infinity. */
export const summaryOf = (count: number, min: number, max: number, sum: number) => ({
  count,
  min,
  max,
  mean: Math.min(Math.max(sum / count, min), max),
  sum: Math.min(Math.max(sum, -Number.MAX_VALUE), Number.MAX_VALUE),
});

/**
 * The aggregates of one series and unit in one interval. An interval in which the UTC offset changes has two pieces.
 */
interface Piece extends Omit<SeriesPoint, "time" | "mean"> {
  readonly device: string;
  readonly metric: string;
  readonly unit: string | null;
  readonly era: number;
  readonly clock: Micros;
}

/**
 * Aggregates numbers and booleans by interval. Intervals follow the local time of `timezone`, and weeks start on
 * Monday.
 */
export function readSeries(
  reader: Reader,
  filter: ReadingFilter,
  every: Interval,
  timezone = "UTC",
): Promise<QueryResult & { series: Series[] }> {
  return reader.view(viewFor(filter), async (view) => {
    const { metrics, source, from, to } = filter;
    const range = { owners: possibleDevices(filter, view.registrySnapshot), metrics, from, to };
    const { sql, files } = await view.relation(READINGS, range);
    if (files.length === 0) return { series: [], asOf: view.asOf };
    const [first, last] = mergeStats(files).times;
    const intervals = new Intervals(every, timezone, [Math.max(first, from ?? first), Math.min(last, to ?? last)]);

    // A chart asks for one series, and grouping by its device and metric would take a tenth of the time for nothing.
    const only = soleSeriesOf(range);
    const names = only ? "" : "device, metric,";
    const pieces = await queryPoints<Piece>(
      view,
      `
      SELECT ${names} unit, era, ${micros("clock")} AS clock, count, min, max, sum FROM (
        SELECT ${names} unit, era, ${intervals.localStartSql} AS clock, count(value)::DOUBLE AS count, min(value) AS min, max(value) AS max,
          ${EXACT_SUM} AS sum
        FROM (SELECT *, ${intervals.eraSql} AS era FROM (${sql}) WHERE ${allOf(source !== undefined && `source = ${literal(source)}`)})
        GROUP BY ALL
      ) WHERE count > 0 ORDER BY ${names} era, clock, unit`,
    );

    const series: Series[] = [];
    for (let start = 0, end = 1; start < pieces.length; start = end++) {
      const { device, metric } = pieces[start] as Piece;
      while (end < pieces.length && pieces[end]?.device === device && pieces[end]?.metric === metric) end++;
      for (const [unit, own] of groupByUnit(pieces.slice(start, end))) {
        const name = { device: only?.[0] ?? device, metric: only?.[1] ?? metric, ...(unit !== null && { unit }) };
        series.push({ ...name, points: joinPieces(own, intervals) });
      }
    }
    return { series, asOf: view.asOf };
  });
}

/**
 * Values in different units are never aggregated together. Values without a unit join the others, if those all have the
 * same one.
 */
export function groupByUnit<Part extends Pick<Piece, "unit">>(
  pieces: readonly Part[],
): Map<string | null, readonly Part[]> {
  const groups = groupBy(pieces, ({ unit }) => unit);
  const stated = [...groups.keys()].filter((unit) => unit !== null);
  return stated.length === 1 ? new Map([[stated[0] as string, pieces]]) : groups;
}

function joinPieces(pieces: readonly Piece[], intervals: Intervals): SeriesPoint[] {
  const points: SeriesPoint[] = [];
  let previous = Number.NaN;
  for (let { era, clock, count, min, max, sum } of pieces) {
    const start = intervals.startOf(era, clock);
    const part = start === previous ? points.pop() : undefined;
    if (part) {
      count += part.count;
      min = Math.min(min, part.min);
      max = Math.max(max, part.max);
      sum += part.sum;
    }
    points.push({ time: formatTime(start), ...summaryOf(count, min, max, sum) });
    previous = start;
  }
  return points;
}
