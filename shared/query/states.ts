import { micros } from "../engine/sql.ts";
import type { Value } from "../model/reading.ts";
import { READINGS } from "../table/schema.ts";
import { formatTime, type Micros } from "../text/time.ts";
import { type ReadingFilter, viewFor } from "./filter.ts";
import type { QueryResult } from "./page.ts";
import type { Reader } from "./reader.ts";
import { type ReadingRow, typedValue } from "./reading-row.ts";
import { queryPoints } from "./series.ts";
import type { TableView } from "./view.ts";

export interface StateSeries {
  readonly device: string;
  readonly metric: string;
  readonly points: { readonly time: string; readonly value: Value }[];
}

const MAX = { valuesPerInterval: 4, characters: 100 };

/**
 * Thins out readings for a chart where a mean would be meaningless, such as states and positions. For each interval it
 * returns the last reading of each of the last few distinct values, so a door that was open for a moment still shows.
 */
export const readStates = (
  reader: Reader,
  filter: Omit<ReadingFilter, "source">,
  every: Micros,
): Promise<QueryResult & { series: StateSeries[] }> =>
  reader.view(viewFor(filter), async (view) => ({ series: await statesIn(view, filter, every), asOf: view.asOf }));

export async function statesIn(
  view: TableView,
  filter: Omit<ReadingFilter, "source">,
  every: Micros,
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

  const series: StateSeries[] = [];
  for (const row of rows) {
    const { device, metric } = row;
    if (series.at(-1)?.device !== device || series.at(-1)?.metric !== metric)
      series.push({ device, metric, points: [] });
    series.at(-1)?.points.push({ time: formatTime(row.time), value: typedValue(row) });
  }
  return series;
}
