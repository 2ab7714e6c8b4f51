import type { MinMaxStats } from "../../engine/table-file.ts";
import { type Month, monthAt } from "../month.ts";
import type { Schema } from "../schema.ts";
import type { SortKey } from "../sort-key.ts";
import { type ColumnSet, type ColumnVector, mapRows, sequence, sortByRank, textAt } from "./columns.ts";
import { encodeParquet, type Purpose } from "./parquet-encoder.ts";

/** A slice of sorted rows that becomes one file. */
export interface FilePart extends MinMaxStats {
  readonly rows: number;
  readonly weight: number;
  readonly start: SortKey;
  readonly columns: ColumnSet;
  /** Encodes the rows as a Parquet file. */
  encode(purpose: Purpose): Uint8Array;
}

/** Splits sorted rows by month, keeping their order within each month. All columns must have the same `rows`. */
export function splitByMonth(schema: Schema, columns: ColumnSet): Map<string, ColumnSet> {
  const { values: times, rows } = columns[schema.time] as ColumnVector;
  const months: Month[] = [];
  const sizes: number[] = [];
  const monthOfRow = new Uint32Array(times.length);
  const holds = (month: Month | undefined, time: number): boolean => !!month && time >= month.from && time < month.to;
  let id = -1;
  for (let at = 0; at < rows.length; ) {
    const time = times[rows[at] as number] as number;
    // Rows are in time order within a series, so the next month in the list is the best guess.
    id++;
    if (!holds(months[id], time)) id = months.findIndex((month) => holds(month, time));
    if (id < 0) id = months.push(monthAt(time)) - 1;
    const { from, to } = months[id] as Month;
    const start = at;
    for (; at < rows.length; at++) {
      const row = rows[at] as number;
      const next = times[row] as number;
      if (!(next >= from && next < to)) break;
      monthOfRow[row] = id;
    }
    sizes[id] = (sizes[id] ?? 0) + at - start;
  }

  const grouped = months.length > 1 ? sortByRank(rows, monthOfRow, sequence(months.length)) : rows;
  let end = 0;
  return new Map(
    months.map(({ name }, id) => {
      const start = end;
      end += sizes[id] as number;
      return [name, mapRows(columns, () => grouped.subarray(start, end))];
    }),
  );
}

/** The extra weight of each row that comes from long texts and names. Undefined if no row has any. */
function extraWeights({ bytesPerWeight }: Schema, columns: ColumnSet): Uint16Array | undefined {
  let extras: Uint16Array | undefined;
  for (const [name, bytes] of Object.entries(bytesPerWeight)) {
    const { values, texts = [], rows } = columns[name] as ColumnVector;
    if (!texts.some((text) => text !== null && 3 * text.length >= bytes)) continue;
    extras ??= new Uint16Array(rows.length);
    for (let row = 0, last = -1, extra = 0; row < rows.length; row++) {
      const id = values[rows[row] as number] as number;
      if (id !== last) {
        last = id;
        extra = Math.floor(Buffer.byteLength(texts[id] ?? "") / bytes);
      }
      (extras[row] as number) += extra;
    }
  }
  return extras;
}

/** Splits sorted rows into parts of about equal weight, none much heavier than `fileWeight`. */
export function splitIntoFiles(schema: Schema, columns: ColumnSet, fileWeight: number): FilePart[] {
  const firstColumn = columns[schema.firstSortColumn] as ColumnVector;
  const time = columns[schema.time] as ColumnVector;
  const { length } = time.rows;
  const extras = extraWeights(schema, columns);
  const weightAt = (row: number): number => schema.rowWeight + (extras?.[row] ?? 0);
  const all = schema.rowWeight * length + (extras?.reduce((sum, extra) => sum + extra, 0) ?? 0);
  const target = all / Math.ceil(all / fileWeight);

  const parts: FilePart[] = [];
  for (let row = 0; row < length; ) {
    const start = row;
    let weight = 0;
    let first = Infinity;
    let last = -Infinity;
    for (; row < length && weight < target; row++) {
      weight += weightAt(row);
      const at = time.values[time.rows[row] as number] as number;
      if (at < first) first = at;
      if (at > last) last = at;
    }
    const end = row;
    const slice = mapRows(columns, (rows) => rows.subarray(start, end));
    parts.push({
      rows: end - start,
      weight,
      owners: [textAt(firstColumn, start) ?? "", textAt(firstColumn, end - 1) ?? ""],
      times: [first, last],
      start: schema.sortColumns.map(
        (name) => textAt(slice[name] as ColumnVector, 0) ?? (time.values[time.rows[start] as number] as number),
      ),
      columns: slice,
      encode: (purpose) => encodeParquet(schema.columns, slice, end - start, purpose),
    });
  }
  return parts;
}
