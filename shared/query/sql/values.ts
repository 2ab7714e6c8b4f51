import {
  DuckDBDecimalValue,
  DuckDBTimestampMillisecondsValue,
  DuckDBTimestampTZValue,
  DuckDBTimestampValue,
  type DuckDBValueConverter,
  JsonDuckDBValueConverter,
} from "@duckdb/node-api";
import { formatTime } from "../../text/time.ts";
import type { Json } from "./messages.ts";

/**
 * Converts DuckDB's values to JSON as the rest of the API does: numbers as numbers where that is exact, and times in
 * ISO 8601.
 */
export const toJson: DuckDBValueConverter<Json> = (value, type, converter) => {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof DuckDBDecimalValue)
    return Number.isSafeInteger(Number(value.value)) ? Number(String(value)) : String(value);
  if (value instanceof DuckDBTimestampValue || value instanceof DuckDBTimestampTZValue) {
    if (Number.isSafeInteger(Number(value.micros))) return formatTime(Number(value.micros));
  }
  if (value instanceof DuckDBTimestampMillisecondsValue)
    return toJson(new DuckDBTimestampValue(value.millis * 1000n), type, converter);

  return JsonDuckDBValueConverter(value, type, converter as Parameters<typeof JsonDuckDBValueConverter>[2]);
};

/** The same for a column of local times. Those get no Z. */
export const toLocalJson: DuckDBValueConverter<Json> = (value, type, converter) => {
  const json = toJson(value, type, converter);
  const hasNoZone = value instanceof DuckDBTimestampValue || value instanceof DuckDBTimestampMillisecondsValue;
  return hasNoZone && typeof json === "string" ? json.replace(/Z$/, "") : json;
};

/** Parses a cell of DuckDB's JSON type, unless parsing would change a number in it. */
export const parseJsonCell = (cell: Json): Json =>
  typeof cell === "string" && !/\d{16}|nan|inf/i.test(cell.replace(/"(?:[^"\\]|\\.)*"/g, "")) ? JSON.parse(cell) : cell;
