import { slotOf } from "./schema.ts";

/** A longer text is left out of the index, which is rewritten often, and is looked up when it is asked for. */
export const LONGEST_TEXT = 256;

/** Orders the readings of table `t` within a series, the newest first. */
export const NEWEST_FIRST = `t.time DESC, ${slotOf("t")} DESC, t.payload DESC`;

/** One row for each series and source, out of index rows that may have several. */
export function mergeIndex(rows: string): string {
  return `
    SELECT * REPLACE (min(oldest) OVER series AS oldest, max(heard) OVER series AS heard) FROM (${rows}) t
    WINDOW series AS (
      PARTITION BY device, metric, source ORDER BY ${NEWEST_FIRST}
      ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
    )
    QUALIFY row_number() OVER series = 1`;
}
