import { allOf, literal, micros } from "../engine/sql.ts";
import { Refusal } from "../model/refusal.ts";
import { DAY, formatTime, HOUR, MINUTE, type Micros, parseDuration } from "../model/time.ts";
import { READINGS } from "../table/schema.ts";
import { couldMatch, devicesOf, type ReadingFilter } from "./filter.ts";
import type { Answer } from "./page.ts";
import type { Reader } from "./reader.ts";
import { soleSeriesOf } from "./series-order.ts";

/** The length of an interval: a fixed time on the clock, or calendar months. */
export type Interval = { readonly length: Micros } | { readonly months: number };

export interface Point {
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
  readonly points: Point[];
}

/** More than these never fit in an answer. */
const MAX_POINTS = 60_000;

/** Reads `10s`, `15m`, `6h`, `1d`, `1w`, `1mo` or `1y`. */
export function parseInterval(text: string): Interval | undefined {
  const [, amount, unit] = /^([1-9]\d{0,2})(mo|y)$/.exec(text) ?? [];
  if (amount) return { months: Number(amount) * (unit === "y" ? 12 : 1) };
  const length = parseDuration(text);
  return length && length <= 36_500 * DAY ? { length } : undefined;
}

/**
 * A sum that does not depend on the order of the rows, so that compaction cannot change its last digit. Each value is
 * split into its first 24 bits and the rest; both parts leave a double enough room to add without rounding.
 */
const COARSE = "coalesce(TRY_CAST(value AS FLOAT), 0)::DOUBLE";

interface PointRow extends Omit<Point, "time" | "mean"> {
  readonly device: string;
  readonly metric: string;
  readonly start: Micros;
}

/** Numbers and booleans, summed up by interval. Intervals follow the clock of `timezone`; weeks start on Monday. */
export function readSeries(
  reader: Reader,
  filter: ReadingFilter,
  every: Interval,
  timezone = "UTC",
): Promise<Answer & { series: Series[] }> {
  return reader.view({ wants: (roster) => couldMatch(filter, roster) }, async (view) => {
    const extent = {
      owners: devicesOf(filter, view.roster),
      metrics: filter.metrics,
      from: filter.from,
      to: filter.to,
    };
    const { sql } = await view.relation(READINGS, extent);
    const where = allOf(filter.source !== undefined && `source = ${literal(filter.source)}`);
    const [bucket, start] = bucketing(every, timezone);
    // A chart asks for one series, and grouping by its names would take a tenth of the time.
    const only = soleSeriesOf(extent);
    const names = only ? "" : "device, metric,";
    const rows = await view.rows<PointRow>(`
      SELECT ${names} ${micros(start)} AS start, count, min, max, sum FROM (
        SELECT ${names} ${bucket} AS bucket, count(value)::DOUBLE AS count, min(value) AS min, max(value) AS max,
          sum(${COARSE}) + sum(value - ${COARSE}) AS sum
        FROM (${sql}) WHERE ${where} GROUP BY ALL
      ) WHERE count > 0 ORDER BY ${names} start LIMIT ${MAX_POINTS + 1}`);
    if (rows.length > MAX_POINTS) {
      throw new Refusal("answer_too_large", "The series have too many points. Use a longer `every`, or ask for less.");
    }

    const series: Series[] = [];
    for (const row of rows) {
      const [[device, metric], { start, count, min, max, sum }] = [only ?? [row.device, row.metric], row];
      const last = series.at(-1);
      const mean = Math.min(Math.max(sum / count, min), max);
      // JSON has no infinity.
      const finite = Math.min(Math.max(sum, -Number.MAX_VALUE), Number.MAX_VALUE);
      const point = { time: formatTime(start), count, min, max, mean, sum: finite };
      if (last?.device === device && last.metric === metric) last.points.push(point);
      else series.push({ device, metric, points: [point] });
    }
    return { series, asOf: view.asOf };
  });
}

/** An expression to group readings by, and one that turns that `bucket` into the instant at which it starts. */
function bucketing(every: Interval, timezone: string): [bucket: string, start: string] {
  const floor = (time: string): string => {
    if ("months" in every) return `time_bucket(to_months(${every.months}), ${time})`;
    const origin = every.length % (7 * DAY) === 0 ? "1970-01-05" : "1970-01-01";
    return `time_bucket(to_microseconds(${every.length}), ${time}, TIMESTAMP '${origin}')`;
  };
  // Every zone's offset is a multiple of a quarter of an hour, so shorter intervals are the same in all.
  if (timezone === "UTC" || ("length" in every && (15 * MINUTE) % every.length === 0)) return [floor("time"), "bucket"];

  const zone = literal(timezone);
  const local = `timezone(${zone}, make_timestamptz(epoch_us(time)))`;
  // Going back by what has passed on the local clock keeps the two passes of a repeated hour apart.
  if ("length" in every && every.length <= HOUR) return [`time - (${local} - ${floor(local)})`, "bucket"];
  // Where clocks go back over midnight, DuckDB picks the later one. The moment before the start has only one reading.
  const before = `timezone(${zone}, bucket - INTERVAL 1 MICROSECOND) + INTERVAL 1 MICROSECOND`;
  return [floor(local), `least(timezone(${zone}, bucket), ${before})`];
}
