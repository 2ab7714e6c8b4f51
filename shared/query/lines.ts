import { csvLine } from "../model/csv.ts";
import type { ReadingItem } from "./reading-row.ts";

const COLUMNS = ["device", "metric", "time", "value", "unit", "payload"] as const;

/** The formats that have a line for each reading. */
export const READING_LINES = {
  ndjson: { type: "application/x-ndjson", head: "", line: (item: ReadingItem): string => `${JSON.stringify(item)}\n` },
  csv: {
    type: "text/csv; charset=utf-8",
    head: csvLine(COLUMNS),
    line: (item: ReadingItem): string => csvLine(COLUMNS.map((column) => item[column])),
  },
};
