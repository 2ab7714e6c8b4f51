import { allOf, literal, literals, micros } from "../engine/sql.ts";
import type { DeviceDetails } from "../model/device.ts";
import { arrivalOfId } from "../raw/key.ts";
import { IS_SERIES } from "../table/series-index.ts";
import { formatTime, type Micros } from "../text/time.ts";
import { type DeviceGroup, type ReadingFilter, viewFor } from "./filter.ts";
import { buildPage, MAX_ITEM_BYTES, type Page, type PageRequest } from "./page.ts";
import type { Reader } from "./reader.ts";
import { findSeriesAfter } from "./series-order.ts";
import type { TableView } from "./view.ts";

export type DeviceFilter = DeviceGroup & Pick<ReadingFilter, "devices">;

export interface DeviceItem extends DeviceDetails {
  readonly device: string;
  /** The source and the arrival time of its last payload, whether or not that had readings. */
  readonly source: string;
  readonly lastSeen: string;
  /** The times of its oldest and newest readings. */
  readonly firstReading: string;
  readonly lastReading: string;
  readonly metrics: readonly string[];
  /** How many more metrics it has than are listed, if any. */
  readonly moreMetrics?: number;
}

interface DeviceRow {
  readonly device: string;
  readonly source: string;
  readonly heard: string;
  readonly first: Micros;
  readonly last: Micros;
  readonly metricCount: number;
  /** The length of its longest metric name, in bytes. */
  readonly longest: number;
}

const METRICS_LISTED = 1000;

/** If a device has more metrics than this, its first ones are found without collecting all of them in memory. */
const MAX_COLLECTED = 20_000;

function toDeviceItem(
  { device, source, heard, first, last, metricCount }: DeviceRow,
  details: DeviceDetails,
  metrics: readonly string[] = [],
): DeviceItem {
  const times = {
    lastSeen: formatTime(arrivalOfId(heard) ?? 0),
    firstReading: formatTime(first),
    lastReading: formatTime(last),
  };
  const more = metricCount - metrics.length;
  return { device, ...details, source, ...times, metrics, ...(more > 0 && { moreMetrics: more }) };
}

/**
 * Lists the devices that have readings, ordered by name. The size of each device's metric list is estimated first, so
 * that only the lists that can fit the page are loaded.
 */
export function listDevices(
  reader: Reader,
  filter: DeviceFilter,
  { limit, after }: PageRequest<string>,
): Promise<Page<DeviceItem, string>> {
  return reader.view(viewFor(filter), async (view) => {
    const index = await view.index(
      { owners: filter.devices, fromOwner: after },
      allOf(after !== undefined && `device > ${literal(after)}`),
    );
    const ofSeries = (aggregate: string): string => `${aggregate} FILTER (${IS_SERIES})`;
    const findRows = view.rows<DeviceRow>(`
      WITH page AS (SELECT DISTINCT device FROM (${index}) WHERE ${IS_SERIES} ORDER BY ALL LIMIT ${limit + 1})
      SELECT device, arg_max(source, heard) AS source, max(heard) AS heard,
        greatest(${micros(ofSeries("min(oldest)"))}, ${view.table.expiry?.before ?? "NULL"}) AS first, ${micros(ofSeries("max(time)"))} AS last,
        (${ofSeries("count(DISTINCT hash(metric))")})::DOUBLE AS "metricCount",
        (${ofSeries("max(strlen(metric))")})::DOUBLE AS longest
      FROM (${index}) SEMI JOIN page USING (device) GROUP BY device ORDER BY device`);
    const [rows, directory] = await Promise.all([findRows, reader.devices.read()]);

    // The estimate is too high for most devices. So allow twice the size of a response here, and let `buildPage` cut
    // the page where it really is full.
    let room = 2 * MAX_ITEM_BYTES;
    const fitting = rows.slice(0, limit).filter(({ metricCount, longest }) => {
      room -= Math.min(metricCount, METRICS_LISTED) * longest;
      return room > 0;
    });
    const metrics = await listMetrics(view, fitting, filter.devices);
    const item = (row: DeviceRow): DeviceItem =>
      toDeviceItem(row, directory.detailsOf(row.device), metrics.get(row.device));
    return { ...buildPage(rows, fitting.length, { item, position: (row) => row.device }), asOf: view.asOf };
  });
}

/** The first metrics of each of these devices. `owners` is the request's device filter. */
async function listMetrics(
  view: TableView,
  devices: readonly DeviceRow[],
  owners: readonly string[] | undefined,
): Promise<Map<string, readonly string[]>> {
  const namesOf = (isWide: boolean): string[] =>
    devices.filter(({ metricCount }) => metricCount > MAX_COLLECTED === isWide).map(({ device }) => device);
  const narrow = namesOf(false);
  const metrics = new Map<string, readonly string[]>();
  if (narrow.length > 0) {
    const index = await view.index({ owners, fromOwner: narrow[0], lastOwner: narrow.at(-1) }, IS_SERIES);
    const lists = await view.rows<{ device: string; names: { items: string[] } }>(`
      SELECT device, list_sort(list(DISTINCT metric))[:${METRICS_LISTED}] AS names FROM (${index})
      SEMI JOIN (SELECT unnest([${literals(narrow)}]) AS device) USING (device) GROUP BY device`);
    for (const { device, names } of lists) metrics.set(device, names.items);
  }
  for (const device of namesOf(true)) {
    const series = await findSeriesAfter(view, { owners: [device] }, undefined, undefined, METRICS_LISTED);
    metrics.set(
      device,
      series.map(([, metric]) => metric),
    );
  }
  return metrics;
}
