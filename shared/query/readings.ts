import { allOf, literal, timestamp } from "../engine/sql.ts";
import { arrivalSlotSql, READINGS } from "../table/schema.ts";
import type { Micros } from "../text/time.ts";
import { possibleDevices, type ReadingFilter, viewFor } from "./filter.ts";
import { buildPage, MAX_ITEM_BYTES, type Page, type PageRequest } from "./page.ts";
import type { Reader } from "./reader.ts";
import { loadLongTexts, READING_ROW, type ReadingItem, type ReadingRow, toReadingItem } from "./reading-row.ts";
import { splitInSeriesOrder } from "./series-order.ts";

export type ReadingPosition = readonly [device: string, metric: string, time: Micros, slot: string];

/**
 * Lists readings ordered by device, metric and time. Long texts are measured first, and loaded only if they fit the
 * page.
 */
export function listReadings(
  reader: Reader,
  filter: ReadingFilter,
  { limit, after }: PageRequest<ReadingPosition>,
): Promise<Page<ReadingItem, ReadingPosition>> {
  return reader.view(viewFor(filter), async (view) => {
    const { metrics, source, from, to } = filter;
    const whole = { owners: possibleDevices(filter, view.registrySnapshot), metrics, from, to };
    const start = after && { series: [after[0], after[1]] as const, time: after[2] };
    const rows: ReadingRow[] = [];
    let fitting = 0;
    let bytes = 0;
    for await (const { range, where } of splitInSeriesOrder(view, whole, source, start)) {
      const { sql, isSorted } = await view.relation(READINGS, range, where);
      const order = isSorted ? "" : "ORDER BY t.device, t.metric, t.time, t.by_arrival, t.payload";
      const found = await view.rows<ReadingRow & { bytes: number }>(`
        SELECT ${READING_ROW}, coalesce(strlen(t.text), 0)::INTEGER AS bytes FROM (${sql}) t
        WHERE ${allOf(source !== undefined && `source = ${literal(source)}`, after && afterSql(after))}
        ${order} LIMIT ${limit + 1 - rows.length}`);
      for (const row of found) {
        bytes += row.bytes;
        rows.push(row);
        // The first row is always returned, however long its text is.
        if (rows.length === 1 || (rows.length <= limit && bytes <= MAX_ITEM_BYTES)) fitting++;
      }
      if (rows.length > fitting) break;
    }
    const position = (row: ReadingRow): ReadingPosition => [
      row.device,
      row.metric,
      row.time,
      row.byArrival ? row.payload : "",
    ];
    return {
      ...buildPage(await loadLongTexts(view, rows, fitting), fitting, { item: toReadingItem, position }),
      asOf: view.asOf,
    };
  });
}

/** An SQL condition for the rows after a position. It assumes that rows of earlier series are already excluded. */
function afterSql([device, metric, time, slot]: ReadingPosition): string {
  const later = `t.time > ${timestamp(time)} OR (t.time = ${timestamp(time)} AND ${arrivalSlotSql("t")} > ${literal(slot)})`;
  return `(t.device > ${literal(device)} OR t.metric > ${literal(metric)} OR ${later})`;
}
