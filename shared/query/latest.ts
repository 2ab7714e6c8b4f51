import { allOf } from "../engine/sql.ts";
import { IS_SERIES, NEWEST_FIRST } from "../table/series-index.ts";
import { type DeviceGroup, type ReadingFilter, viewFor } from "./filter.ts";
import { buildPage, type Page, type PageRequest } from "./page.ts";
import type { Reader } from "./reader.ts";
import {
  lacksText,
  loadLongTexts,
  READING_ROW,
  type ReadingItem,
  type ReadingRow,
  toReadingItem,
} from "./reading-row.ts";
import { findSeriesAfter, type SeriesName, seriesCondition } from "./series-order.ts";
import type { TableView } from "./view.ts";

type Names = Pick<ReadingFilter, "devices" | "metrics">;

const LONG_TEXTS_PER_PAGE = 256;

/**
 * Lists the newest reading of each series, from the series index and the tail. A file of readings is opened only for a
 * long text, which the index does not hold.
 */
export const listLatest = (
  reader: Reader,
  filter: DeviceGroup & Names,
  page: PageRequest<SeriesName>,
): Promise<Page<ReadingItem, SeriesName>> => reader.view(viewFor(filter), (view) => latestIn(view, filter, page));

export async function latestIn(
  view: TableView,
  filter: Names,
  { limit, after }: PageRequest<SeriesName>,
): Promise<Page<ReadingItem, SeriesName>> {
  const names = { owners: filter.devices, metrics: filter.metrics };
  const last = (await findSeriesAfter(view, names, undefined, after, limit + 1)).at(-1);
  if (!last) return { items: [], next: undefined, asOf: view.asOf };
  const index = await view.index(
    { ...names, fromOwner: after?.[0], lastOwner: last[0] },
    allOf(IS_SERIES, after && seriesCondition(">", after), seriesCondition("<=", last)),
  );
  const rows = await view.rows<ReadingRow>(`
      SELECT ${READING_ROW} FROM (${index}) t
      QUALIFY row_number() OVER (PARTITION BY t.device, t.metric ORDER BY ${NEWEST_FIRST}) = 1
      ORDER BY device, metric`);
  const position = (row: ReadingRow): SeriesName => [row.device, row.metric];
  // End the page before it has more long texts than could fit in a response.
  const end = rows.flatMap((row, at) => (lacksText(row) ? at : []))[LONG_TEXTS_PER_PAGE] ?? limit;
  return {
    ...buildPage(await loadLongTexts(view, rows, end), end, { item: toReadingItem, position }),
    asOf: view.asOf,
  };
}
