import { type Fields, textOf } from "../frame/field.ts";
import { fieldAt, keyAt, type Path } from "./field-group.ts";

/** How well some fields tell the records of a set apart. */
export interface Cardinality {
  /** The number of records that have a value in the first of the fields. */
  readonly records: number;
  /** The number of distinct series among them. */
  readonly series: number;
  /** The number of distinct values of the fields, counted separately for each series. */
  readonly distinct: number;
}

/** This many records are evidence enough. More would only take memory. */
const MAX_RECORDS = 200_000;

export function measureCardinality(
  all: readonly Fields[],
  seriesPaths: readonly Path[],
  paths: readonly Path[],
): Cardinality {
  const series = new Set<string>();
  const distinct = new Set<string>();
  let records = 0;
  for (const record of all.slice(0, MAX_RECORDS)) {
    if (paths[0] && textOf(fieldAt(record, paths[0])) === undefined) continue;
    const key = keyAt(record, seriesPaths);
    series.add(key);
    distinct.add(`${key}\0${keyAt(record, paths)}`);
    records++;
  }
  return { records, series: series.size, distinct: distinct.size };
}
