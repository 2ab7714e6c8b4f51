// For a query over more readings than fit in memory, DuckDB reduces them first.
import { queryTooLarge } from "../../engine/engine.ts";
import { literal, micros } from "../../engine/sql.ts";
import { READINGS } from "../../table/schema.ts";
import type { Micros } from "../../text/time.ts";
import type { Period } from "../filter.ts";
import type { TableView } from "../view.ts";
import { type NumericSamples, orderOf, pick } from "./samples.ts";
import { type IndexEntry, rangeOf } from "./series.ts";
import { EXACT_SUM } from "./statistics.ts";

/** For each function, SQL for the time and the value that it needs of a piece. Of equal values the earliest is taken. */
const REDUCED: Readonly<Record<string, readonly [time: string, value: string]>> = {
  min: ["min((value, time))[2]", "min(value)"],
  max: ["min((-value, time))[2]", "max(value)"],
  first: ["min(time)", "-min((time, -value))[2]"],
  last: ["max(time)", "max((time, value))[2]"],
};

/**
 * Gives each group of series one sample for each piece of time. That is the reading which the function `min`, `max`, `first`
 * or `last` would choose. For any other it is the sum, and `counts` says of how many numbers.
 */
export async function thinSeries(
  view: TableView,
  members: readonly (IndexEntry & { readonly group: string })[],
  period: Period,
  name: string,
  pieces: { readonly origin: Micros; readonly length: Micros } | undefined,
): Promise<Map<string, NumericSamples & { readonly counts: Float64Array }>> {
  if (members.length === 0) return new Map();
  const ids = new Map([...new Set(members.map(({ group }) => group))].map((group, id) => [group, id]));
  const list = JSON.stringify(
    members.map(({ device, metric, source, group }) => ({ device, metric, source, id: ids.get(group) })),
  );
  const { sql } = await view.relation(READINGS, rangeOf(members, period));
  const [time, value] = REDUCED[name] ?? ["min(time)", EXACT_SUM];
  const piece = pieces ? `, (epoch_us(time) - ${BigInt(pieces.origin)}) // ${BigInt(pieces.length)}` : "";
  const most = Math.floor(view.arrays.maxReadings / 2);
  const rows = await view.rows<Record<"times" | "values" | "counts", Float64Array> & { id: number }>(`
    SELECT id, list(${micros("time")}) AS times, list(value) AS "values", list(count) AS counts FROM (
      SELECT id, ${time} AS time, ${value} AS value, count(*)::DOUBLE AS count FROM (${sql})
      JOIN (SELECT unnest(from_json(${literal(list)}, '[{"device": "VARCHAR", "metric": "VARCHAR", "source": "VARCHAR", "id": "INTEGER"}]'), recursive := true))
        USING (device, metric, source)
      WHERE type = 'number' GROUP BY id${piece} LIMIT ${most + 1}
    ) GROUP BY id`);
  if (rows.reduce((sum, { times }) => sum + times.length, 0) > most)
    throw queryTooLarge("has too many groups and intervals");
  const groups = [...ids.keys()];
  return new Map(
    rows.map(({ id, times, values, counts }) => {
      const order = orderOf(times) ?? [...times.keys()];
      return [
        groups[id] as string,
        { ...pick({ times, values }, order), counts: pick({ times, values: counts }, order).values },
      ];
    }),
  );
}
