import { LIMITS } from "../codec/limits.ts";
import { arrivalSlotSql, LATEST } from "./schema.ts";

/**
 * A longer text value is left out of the series index, because the index is rewritten often. Queries look it up in the
 * readings instead.
 */
export const MAX_INDEXED_TEXT = 256;

/**
 * The metric under which the index records a payload that had no readings, so that its device still counts as seen. The
 * name is too long to be a real metric's.
 */
export const NO_READING = "(no reading)".padEnd(LIMITS.nameBytes + 1);

/** The SQL condition that an index row belongs to a real series, not to `NO_READING`. */
export const IS_SERIES = `strlen(metric) <= ${LIMITS.nameBytes}`;

/** Sorts the readings of one series in table `t`, newest first. */
export const NEWEST_FIRST = `t.time DESC, ${arrivalSlotSql("t")} DESC, t.payload DESC`;

/** The last fields of a struct that ranks index rows. Of two rows for the same reading, the one with a layout wins. */
export const KNOWN_LAYOUT_LAST = "has_layout := layout IS NOT NULL, layout";

/** SQL that merges index rows into one row for each series and source. */
export function mergeIndexSql(rows: string): string {
  // Structs compare field by field, so the greatest one is the newest reading. A window function would take twice as
  // long.
  return `
    SELECT ${Object.keys(LATEST.columns).join(", ")} FROM (
      SELECT device, metric, source, min(oldest) AS oldest, max(heard) AS heard,
        unnest(max(struct_pack(time, by_arrival, payload, value, text, type, unit, ${KNOWN_LAYOUT_LAST})))
      FROM (${rows}) GROUP BY device, metric, source
    )`;
}

/**
 * SQL that builds the index rows for a query's readings. Readings do not have a layout. So a series only gets one if
 * `oldIndex` has a row for the same newest reading.
 */
export function buildIndexSql(readings: string, oldIndex: string): string {
  const rebuilt = mergeIndexSql(`
    SELECT * REPLACE (CASE WHEN strlen(text) <= ${MAX_INDEXED_TEXT} THEN text END AS text), time AS oldest, payload AS heard,
      NULL::VARCHAR AS layout
    FROM (${readings})`);
  const reading = "device, metric, source, time, payload";
  return `
    SELECT rebuilt.* REPLACE (known.layout AS layout) FROM (${rebuilt}) rebuilt
    LEFT JOIN (SELECT ${reading}, max(layout) AS layout FROM (${oldIndex}) GROUP BY ALL) known USING (${reading})`;
}
