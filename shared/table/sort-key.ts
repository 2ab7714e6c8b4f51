import { literal, micros, timestamp } from "../engine/sql.ts";
import { compareText } from "../text/strings.ts";
import type { Micros } from "../text/time.ts";
import type { Schema } from "./schema.ts";

/**
 * A point in a dataset's sort order: the values of its sort columns, or of the first few. For example `["shed",
 * "temp"]`.
 */
export type SortKey = readonly (string | Micros)[];

/** The sort columns as a `SELECT` list, with times as numbers. */
export const sortKeyColumns = ({ sortColumns, time }: Schema): string =>
  sortColumns.map((column) => `${column === time ? micros(column) : column} AS ${column}`).join(", ");

export const sortKeyOf = ({ sortColumns }: Schema, row: Readonly<Record<string, string | Micros>>): SortKey =>
  sortColumns.map((column) => row[column] as string | Micros);

export function compareSortKeys(a: SortKey, b: SortKey): number {
  for (const [at, value] of a.entries()) {
    const other = b[at];
    if (other === undefined) return 1;
    const order = typeof value === "number" ? value - Number(other) : compareText(value, String(other));
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/**
 * The SQL condition that a row sorts before or after a key. It has the form `a <= x AND (a <> x OR b < y)`, because
 * DuckDB can use the first term to skip row groups.
 */
export function sortKeyCondition(
  sign: "<" | "<=" | ">" | ">=",
  [first = "", ...rest]: SortKey,
  columns: readonly string[],
): string {
  const column = columns[0];
  const value = typeof first === "number" ? timestamp(first) : literal(first);
  if (rest.length === 0) return `${column} ${sign} ${value}`;
  return `${column} ${sign[0]}= ${value} AND (${column} <> ${value} OR ${sortKeyCondition(sign, rest, columns.slice(1))})`;
}
