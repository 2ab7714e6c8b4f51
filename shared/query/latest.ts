import { allOf, literal, micros } from "../engine/sql.ts";
import { formatTime, type Micros } from "../model/time.ts";
import { arrivalOfId } from "../raw/key.ts";
import { NEWEST_FIRST } from "../table/latest.ts";
import { couldMatch, type ReadingFilter } from "./filter.ts";
import { type Page, type PageRequest, pageOf } from "./page.ts";
import type { Reader } from "./reader.ts";
import { lacksText, READING_ROW, type ReadingItem, type ReadingRow, readingOf, withTexts } from "./reading-row.ts";
import { type SeriesName, seriesIs } from "./series-order.ts";

const LONG_TEXTS_A_PAGE = 256;

/** The newest reading of each series, from the index and the tail. Only a long text makes it open a file of history. */
export function listLatest(
  reader: Reader,
  filter: Pick<ReadingFilter, "devices" | "metrics">,
  { limit, after }: PageRequest<SeriesName>,
): Promise<Page<ReadingItem, SeriesName>> {
  return reader.view({ wants: (roster) => couldMatch(filter, roster) }, async (view) => {
    const extent = { owners: filter.devices, fromOwner: after?.[0], metrics: filter.metrics };
    const index = await view.index(extent, after && seriesIs(">", after));
    const rows = await view.rows<ReadingRow>(`
      WITH page AS (SELECT DISTINCT device, metric FROM (${index}) ORDER BY ALL LIMIT ${limit + 1})
      SELECT ${READING_ROW} FROM (${index}) t SEMI JOIN page USING (device, metric)
      QUALIFY row_number() OVER (PARTITION BY t.device, t.metric ORDER BY ${NEWEST_FIRST}) = 1
      ORDER BY device, metric`);
    const position = (row: ReadingRow): SeriesName => [row.device, row.metric];
    // The page ends before it has more long texts than could fit.
    const end = rows.flatMap((row, at) => (lacksText(row) ? at : []))[LONG_TEXTS_A_PAGE] ?? limit;
    return { ...pageOf(await withTexts(view, rows, end), end, { item: readingOf, position }), asOf: view.asOf };
  });
}

export interface DeviceItem {
  readonly device: string;
  /** The source that it was last heard through, and when that payload arrived. */
  readonly source: string;
  readonly lastSeen: string;
  /** The times of its oldest and newest readings. */
  readonly firstReading: string;
  readonly lastReading: string;
  readonly metrics: readonly string[];
  /** How many metrics are left out of the list, if any. */
  readonly moreMetrics?: number;
}

interface DeviceRow {
  readonly device: string;
  readonly source: string;
  readonly heard: string;
  readonly first: Micros;
  readonly last: Micros;
  readonly metrics: { readonly items: readonly string[] };
  readonly metricCount: number;
}

const METRICS_LISTED = 1000;

function deviceOf({ device, source, heard, first, last, metrics, metricCount }: DeviceRow): DeviceItem {
  const times = {
    lastSeen: formatTime(arrivalOfId(heard) ?? 0),
    firstReading: formatTime(first),
    lastReading: formatTime(last),
  };
  const more = metricCount - metrics.items.length;
  return { device, source, ...times, metrics: metrics.items, ...(more > 0 && { moreMetrics: more }) };
}

/** The devices that have readings, by name. A position is a name. */
export function listDevices(
  reader: Reader,
  filter: Pick<ReadingFilter, "devices">,
  { limit, after }: PageRequest<string>,
): Promise<Page<DeviceItem, string>> {
  return reader.view({ wants: (roster) => couldMatch(filter, roster) }, async (view) => {
    const index = await view.index(
      { owners: filter.devices, fromOwner: after },
      allOf(after !== undefined && `device > ${literal(after)}`),
    );
    const rows = await view.rows<DeviceRow>(`
      WITH page AS (SELECT DISTINCT device FROM (${index}) ORDER BY ALL LIMIT ${limit + 1})
      SELECT device, arg_max(source, heard) AS source, max(heard) AS heard,
        ${micros("min(oldest)")} AS first, ${micros("max(time)")} AS last,
        list_sort(list(DISTINCT metric))[:${METRICS_LISTED}] AS metrics, count(DISTINCT metric)::DOUBLE AS "metricCount"
      FROM (${index}) SEMI JOIN page USING (device) GROUP BY device ORDER BY device`);
    return { ...pageOf(rows, limit, { item: deviceOf, position: (row) => row.device }), asOf: view.asOf };
  });
}
