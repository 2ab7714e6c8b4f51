import { type Extent, total } from "../engine/file.ts";
import { allOf, literal, micros, timestamp } from "../engine/sql.ts";
import type { Value } from "../model/reading.ts";
import { formatTime, type Micros } from "../model/time.ts";
import { READINGS, slotOf } from "../table/schema.ts";
import { couldMatch, devicesOf, isOneOf, type ReadingFilter } from "./filter.ts";
import { type Page, type PageRequest, pageOf } from "./page.ts";
import type { Reader } from "./reader.ts";
import type { View } from "./view.ts";

export interface ReadingItem {
  readonly device: string;
  readonly metric: string;
  readonly time: string;
  readonly value: Value;
  readonly unit?: string;
  readonly payload: string;
}

export interface ReadingRow {
  readonly device: string;
  readonly metric: string;
  readonly time: Micros;
  readonly value: number | null;
  readonly text: string | null;
  readonly type: string;
  readonly unit: string | null;
  readonly payload: string;
  readonly slot: string;
}

export type ReadingPosition = readonly [device: string, metric: string, time: Micros, slot: string];

/** The columns of a `ReadingRow`, from table `t`. */
export const READING_ROW = `t.device, t.metric, ${micros("t.time")} AS time, t.value, t.text, t.type, t.unit, t.payload,
  ${slotOf("t")} AS slot`;

export function readingOf({ device, metric, time, value, text, type, unit, payload }: ReadingRow): ReadingItem {
  const typed = type === "boolean" ? value === 1 : (value ?? text ?? "");
  return { device, metric, time: formatTime(time), value: typed, ...(unit !== null && { unit }), payload };
}

/** Up to this many rows, one pass over all files is quicker than finding out which devices come first. */
const SMALL_SCAN = 1_000_000;

/** Readings in the order of device, metric and time. */
export function listReadings(
  reader: Reader,
  filter: ReadingFilter,
  { limit, after }: PageRequest<ReadingPosition>,
): Promise<Page<ReadingItem, ReadingPosition>> {
  return reader.view({ wants: (roster) => couldMatch(filter, roster) }, async (view) => {
    const extent = { owners: devicesOf(filter, view.roster), fromOwner: after?.[0], from: filter.from, to: filter.to };
    const rows: ReadingRow[] = [];
    for await (const part of inDeviceOrder(view, filter, extent)) {
      const where = allOf(isOneOf("metric", filter.metrics), after && notBefore(after));
      const { sql } = await view.relation(READINGS, part, where);
      const found = await view.rows<ReadingRow>(`
        SELECT ${READING_ROW} FROM (${sql}) t
        WHERE ${allOf(filter.source !== undefined && `source = ${literal(filter.source)}`, after && isAfter(after))}
        ORDER BY ${READINGS.identity("t").join(", ")} LIMIT ${limit + 1 - rows.length}`);
      rows.push(...found);
      if (rows.length > limit) break;
    }
    const position = (row: ReadingRow): ReadingPosition => [row.device, row.metric, row.time, row.slot];
    return { ...pageOf(rows, limit, { item: readingOf, position }), asOf: view.asOf };
  });
}

function notBefore([device, metric]: ReadingPosition): string {
  return `(device > ${literal(device)} OR metric >= ${literal(metric)})`;
}

function isAfter([device, metric, time, slot]: ReadingPosition): string {
  const later = `t.time > ${timestamp(time)} OR (t.time = ${timestamp(time)} AND ${slotOf("t")} > ${literal(slot)})`;
  return `(t.device > ${literal(device)} OR t.metric > ${literal(metric)} OR ${later})`;
}

/** Cuts a large extent into growing runs of devices, so that a page opens only the files of those that it shows. */
async function* inDeviceOrder(view: View, filter: ReadingFilter, extent: Extent): AsyncIterable<Extent> {
  const { settled, unsettled } = await view.files(READINGS, extent);
  if (extent.owners?.length === 1 || total([...settled, ...unsettled], "rows") <= SMALL_SCAN) {
    yield extent;
    return;
  }
  const { metrics, source, from, to } = filter;
  const series = allOf(isOneOf("metric", metrics), source !== undefined && `source = ${literal(source)}`);
  const index = await view.index({ owners: extent.owners, fromOwner: extent.fromOwner }, series);
  const active = allOf(
    from !== undefined && `time >= ${timestamp(from)}`,
    to !== undefined && `oldest < ${timestamp(to)}`,
  );
  for (let [run, later] = [1, "true"]; ; run = Math.min(run * 8, 4096)) {
    const rows = await view.rows<{ device: string }>(
      `SELECT DISTINCT device FROM (${index}) WHERE ${active} AND ${later} ORDER BY device LIMIT ${run}`,
    );
    const last = rows.at(-1);
    if (last) yield { ...extent, owners: rows.map((row) => row.device) };
    if (!last || rows.length < run) return;
    later = `device > ${literal(last.device)}`;
  }
}
