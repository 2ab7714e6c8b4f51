// Makes rows of an element that repeats its times and its values side by side, as a track in KML does.
import { ROW_TIME } from "../../infer/names.ts";
import { type Field, type Fields, isFields, isList } from "../field.ts";

/** The parts of a track's position need no prefix. */
const fieldsOf = (name: string, field: Field): [string, Field][] =>
  name === "coord" && isFields(field) ? Object.entries(field) : [[name, field]];

export type NamedList = readonly [name: string, values: readonly Field[]];

/**
 * The lists of this length that have a `name` and repeat `value`, at any depth, as in KML's `ExtendedData`. Undefined if
 * the field holds any other data.
 */
export function namedListsIn(field: Field, length: number): NamedList[] | undefined {
  if (!isFields(field) && !isList(field)) return undefined;
  const { name, value = null, ...others } = isFields(field) ? field : ({} as Fields);
  const isNamedList = typeof name === "string" && isList(value) && Object.keys(others).length === 0;
  if (isNamedList) return value.length === length ? [[name, value]] : undefined;
  const found = Object.entries(field)
    .filter(([key]) => key !== "schemaUrl")
    .map(([, inner]) => namedListsIn(inner, length));
  return found.every((lists) => lists !== undefined) ? found.flat() : undefined;
}

/** One row for each time. Each list of `values` is as long as `times`. */
export const rowsOf = (times: readonly Field[], values: readonly NamedList[]): Fields[] =>
  times.map((time, row) =>
    Object.fromEntries([[ROW_TIME, time], ...values.flatMap(([name, list]) => fieldsOf(name, list[row] ?? null))]),
  );
