import type { AlertEvent } from "../model/alert.ts";
import { type CsvCell, formatCsvLine } from "../text/csv.ts";
import type { ReadingItem } from "./reading-row.ts";

export const LINE_TYPES = { ndjson: "application/x-ndjson", csv: "text/csv; charset=utf-8" };
export type LineFormat = keyof typeof LINE_TYPES;

/** The output formats that have one line for each item. */
export type LineFormats<Item> = Readonly<Record<LineFormat, { readonly head: string; line(item: Item): string }>>;

const lineFormatsFor = <Item>(columns: readonly (keyof Item & string)[]): LineFormats<Item> => ({
  ndjson: { head: "", line: (item) => `${JSON.stringify(item)}\n` },
  csv: {
    head: formatCsvLine(columns),
    line: (item) => formatCsvLine(columns.map((column) => item[column] as CsvCell)),
  },
});

export const READING_LINES = lineFormatsFor<ReadingItem>(["device", "metric", "time", "value", "unit", "payload"]);

export const EVENT_LINES = lineFormatsFor<AlertEvent>([
  "time",
  "alert",
  "state",
  "device",
  "metric",
  "value",
  "unit",
  "source",
  "by",
  "note",
  "muted",
]);

/** The points of series, with the columns that say which series each is of, and any further fields. */
export function pointLines(
  naming: readonly string[],
  further: readonly string[],
): LineFormats<Record<string, unknown>> {
  return lineFormatsFor([...naming, "metric", "time", "count", "min", "max", "mean", "sum", "unit", ...further]);
}
