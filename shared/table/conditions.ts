import { allOf, literal, literals, timestamp } from "../engine/sql.ts";
import type { ScanRange } from "../engine/table-file.ts";
import type { Selection } from "../model/removal.ts";
import { formatSortableTime, type Micros } from "../text/time.ts";
import { READINGS, type Schema } from "./schema.ts";

/** The SQL condition that a column has one of the names. Without a list, there is no condition. */
export const inListCondition = (column: string, names: readonly string[] | undefined): string | undefined =>
  names && (names.length > 0 ? `${column} IN (${literals(names)})` : "false");

/** The same for thousands of names, which DuckDB parses far faster as one text. It is a join, and may reorder the rows. */
export function inLongListCondition(column: string, names: readonly string[]): string {
  const json = JSON.stringify(names.map((name) => name.toWellFormed()));
  return `${column} IN (SELECT unnest(from_json(${literal(json)}, '["VARCHAR"]')))`;
}

/** The SQL condition that a column fits a pattern in which `*` matches any text. Without one, there is no condition. */
export function patternCondition(column: string, pattern: string | undefined): string | undefined {
  const like = pattern?.replace(/[\\%_]/g, "\\$&").replace(/\*+/g, "%");
  return like === undefined ? undefined : `${column} LIKE ${literal(like)} ESCAPE '\\'`;
}

/** The SQL condition that a row is within a scan range. */
export function rangeCondition(schema: Schema, range: ScanRange): string {
  const { owners, ownerPattern, fromOwner, lastOwner, metrics, from, to } = range;
  return allOf(
    inListCondition(schema.firstSortColumn, owners),
    patternCondition(schema.firstSortColumn, ownerPattern),
    fromOwner !== undefined && `${schema.firstSortColumn} >= ${literal(fromOwner)}`,
    lastOwner !== undefined && `${schema.firstSortColumn} <= ${literal(lastOwner)}`,
    inListCondition("metric", metrics),
    from !== undefined && `${schema.time} >= ${timestamp(from)}`,
    to !== undefined && `${schema.time} < ${timestamp(to)}`,
  );
}

export const listOf = (name: string | undefined): string[] | undefined => (name === undefined ? undefined : [name]);

/** The SQL condition that a reading matches a selection, and that its payload arrived no later than `through`. */
export function selectionCondition({
  payloads,
  source,
  device,
  metric,
  from,
  to,
  through,
}: Selection & { through?: Micros }): string {
  return allOf(
    rangeCondition(READINGS, { owners: listOf(device), metrics: listOf(metric), from, to }),
    inListCondition("source", listOf(source)),
    inListCondition("payload", payloads),
    through !== undefined && `payload < '${formatSortableTime(through + 1)}'`,
  );
}
