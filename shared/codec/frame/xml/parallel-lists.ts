// Makes rows of an element that repeats its times and its values side by side, as a track in KML does.
import { ROW_TIME } from "../../infer/names.ts";
import type { Field, Fields } from "../field.ts";

/** KML writes a position as its longitude, latitude and altitude, with spaces between them. */
const POSITION = /^(-?[\d.]+) (-?[\d.]+)(?: (-?[\d.]+))?$/;

function fieldsOf(name: string, field: Field): [string, Field][] {
  const position = name === "coord" && typeof field === "string" ? POSITION.exec(field) : null;
  if (!position) return [[name, field]];
  const [, lon = null, lat = null, ele = null] = position;
  return Object.entries({ lat, lon, ele });
}

/** One row for each time. Each list of `values` is as long as `times`. */
export const rowsOf = (times: readonly Field[], values: readonly [string, readonly Field[]][]): Fields[] =>
  times.map((time, row) =>
    Object.fromEntries([[ROW_TIME, time], ...values.flatMap(([name, list]) => fieldsOf(name, list[row] ?? null))]),
  );
