import { unionOf } from "../engine/sql.ts";
import { type Columns, READINGS, slotOf } from "./schema.ts";

/**
 * The index of series has a row for each device, metric and source: its newest reading, the time of its oldest, and
 * the id of the last payload that brought one. Its size follows the fleet, not the history.
 */
export const LATEST_COLUMNS: Columns = { ...READINGS.columns, oldest: "TIMESTAMP", heard: "VARCHAR" };

/** A longer text is left out of the index, which each batch rewrites, and is looked up when it is asked for. */
const LONGEST_TEXT = 256;

/** Orders the readings of table `t` within a series, the newest first. */
export const NEWEST_FIRST = `t.time DESC, ${slotOf("t")} DESC, t.payload DESC`;

/** The index rows of a query over readings. The join spares the window all but a few of them. */
export function indexOf(readings: string): string {
  return `
    SELECT t.* REPLACE (CASE WHEN strlen(t.text) <= ${LONGEST_TEXT} THEN t.text END AS text), s.oldest, s.heard FROM (${readings}) t
    JOIN (
      SELECT device, metric, source, max(time) AS time, min(time) AS oldest, max(payload) AS heard
      FROM (${readings}) GROUP BY ALL
    ) s USING (device, metric, source, time)`;
}

/** One row for each series out of index rows that may have several. */
export function mergeIndex(rows: string): string {
  return `
    SELECT * REPLACE (min(oldest) OVER series AS oldest, max(heard) OVER series AS heard) FROM (${rows}) t
    WINDOW series AS (
      PARTITION BY device, metric, source ORDER BY ${NEWEST_FIRST}
      ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
    )
    QUALIFY row_number() OVER series = 1`;
}

/** An index with rows added. Only the series that they touch are merged, which in a wide fleet are few of all. */
export function extendIndex(index: string, added: string): string {
  const known = (join: "SEMI" | "ANTI"): string =>
    `SELECT * FROM (${index}) ${join} JOIN added USING (device, metric, source)`;
  return `
    WITH added AS MATERIALIZED (${added})
    ${unionOf(known("ANTI"), `FROM (${mergeIndex(unionOf(known("SEMI"), "FROM added"))})`)}`;
}
