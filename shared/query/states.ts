import { micros } from "../engine/sql.ts";
import type { Value } from "../model/reading.ts";
import { groupBy } from "../runtime/group-by.ts";
import { READINGS } from "../table/schema.ts";
import { compareText } from "../text/strings.ts";
import { formatTime, type Micros } from "../text/time.ts";
import { findSeries } from "./arrays/catalog.ts";
import { seriesKey } from "./arrays/series.ts";
import { type ReadingFilter, viewFor } from "./filter.ts";
import { findLastBefore } from "./last-before.ts";
import type { QueryResult } from "./page.ts";
import type { Reader } from "./reader.ts";
import { type ReadingRow, typedValue } from "./reading-row.ts";
import { MAX_POINTS, queryPoints, tooManyPoints } from "./series.ts";
import type { TableView } from "./view.ts";

export interface StateSeries {
  readonly device: string;
  readonly metric: string;
  readonly points: { readonly time: string; readonly value: Value }[];
}

export interface StatesRequest {
  readonly every: Micros;
  /** Each series starts with its last reading before the period, which is its state when the period begins. */
  readonly previous?: boolean | undefined;
}

const MAX = { valuesPerInterval: 4, characters: 100 };

/**
 * Thins out readings for a chart where a mean would be meaningless, such as states and positions. For each interval it
 * returns the last reading of each of the last few distinct values, so a door that was open for a moment still shows.
 */
export function readStates(
  reader: Reader,
  filter: Omit<ReadingFilter, "source">,
  request: StatesRequest,
): Promise<QueryResult & { series: StateSeries[] }> {
  return reader.view(viewFor(request.previous ? { ...filter, from: undefined } : filter), async (view) => ({
    series: await statesIn(view, filter, request),
    asOf: view.asOf,
  }));
}

async function findPrevious(view: TableView, { devices, metrics, from }: ReadingFilter): Promise<ReadingRow[]> {
  if (from === undefined) return [];
  const series = await findSeries(view, { devices, metrics });
  return [...(await findLastBefore(view, series, from, { longestText: MAX.characters })).values()];
}

export async function statesIn(
  view: TableView,
  filter: Omit<ReadingFilter, "source">,
  { every, previous }: StatesRequest,
): Promise<StateSeries[]> {
  const { devices: owners, metrics, from, to } = filter;
  const { sql } = await view.relation(READINGS, { owners, metrics, from, to });
  const rows = await queryPoints<ReadingRow>(
    view,
    `
      SELECT device, metric, ${micros("last")} AS time, value, text, type = 'boolean' AS "isBoolean" FROM (
        SELECT device, metric, epoch_us(time) // ${every} AS part, type, value, left(text, ${MAX.characters}) AS text, max(time) AS last
        FROM (${sql}) GROUP BY ALL
      ) QUALIFY row_number() OVER (PARTITION BY device, metric, part ORDER BY last DESC) <= ${MAX.valuesPerInterval}
      ORDER BY device, metric, last`,
  );

  const all = previous ? [...(await findPrevious(view, filter)), ...rows] : rows;
  if (all.length > MAX_POINTS) throw tooManyPoints();
  const series = [...groupBy(all, seriesKey).values()].map((own) => {
    const { device, metric } = own[0] as ReadingRow;
    return { device, metric, points: own.map((row) => ({ time: formatTime(row.time), value: typedValue(row) })) };
  });
  return series.sort((a, b) => compareText(a.device, b.device) || compareText(a.metric, b.metric));
}
