import type { Value } from "../model/reading.ts";
import { indexAt, type Samples } from "../query/arrays/samples.ts";
import type { Period } from "../query/filter.ts";
import type { Micros } from "../text/time.ts";

export type Cell = Value | null;
export type FieldType = "float" | "integer" | "string" | "boolean";
export type TagSet = ReadonlyMap<string, string>;

/** What InfluxDB calls a series: a measurement and a set of tags. The values of its fields at one time are a point. */
export interface Frame {
  readonly name: string;
  readonly tags: TagSet;
  readonly fields: ReadonlyMap<string, Samples>;
}

/** In a frame from a subquery, this field has a value in every row, also in those that hold nothing but nulls. */
export const EVERY_ROW = "\0";

/** A series before its values are read. */
export type SeriesHead = Pick<Frame, "name" | "tags">;

export interface ReadRequest {
  readonly fields: readonly string[];
  readonly period: Period;
  /** Only the last value of each field is needed. Earlier ones may still be returned. */
  readonly onlyLast?: boolean;
  /** The series whose tags cannot meet the condition, or that are not among those of SLIMIT, need not be read. */
  isWanted(series: SeriesHead): boolean;
}

/** Asks for only as much of a field as one function needs, for each group of series and each piece of time. */
export interface ThinRequest extends Omit<ReadRequest, "fields" | "onlyLast"> {
  readonly field: string;
  readonly function: string;
  groupOf(series: SeriesHead): string;
  /** A piece starts at each multiple of `length` from `origin`. Without this there is one piece. */
  readonly pieces: { readonly origin: Micros; readonly length: Micros } | undefined;
}

/** What stands after FROM: measurements, or a subquery. */
export interface Input {
  readonly fieldTypes: ReadonlyMap<string, FieldType>;
  readonly tagKeys: ReadonlySet<string>;
  /** All its series. A subquery only knows them once it has run. */
  readonly series?: readonly SeriesHead[];
  /** Returns undefined if the values do not fit in memory. */
  read(request: ReadRequest): Promise<Frame[] | undefined>;
  /** By group. For `count` and `mean`, `counts` says how many values each sum stands for. */
  thin?(request: ThinRequest): Promise<Map<string, Samples<Float64Array> & { readonly counts: Float64Array }>>;
}

/** One series of an answer. `cells` has a list for each column but the time. */
export interface Table extends SeriesHead {
  readonly times: ArrayLike<Micros>;
  readonly cells: readonly ArrayLike<Cell>[];
}

const PRECEDENCE: readonly FieldType[] = ["float", "integer", "string", "boolean"];

/** A field may have different types in different series. */
export function addFieldType(types: Map<string, FieldType>, field: string, type: FieldType): void {
  const known = types.get(field);
  if (!known || PRECEDENCE.indexOf(type) < PRECEDENCE.indexOf(known)) types.set(field, type);
}

/** A field's value at each of these times, which must be in order. */
export function valuesAt(samples: Samples | undefined, times: Float64Array): ArrayLike<Cell> {
  if (samples?.times === times) return samples.values;
  const cells = new Array<Cell>(times.length).fill(null);
  if (!samples || times.length === 0) return cells;
  for (let row = 0, at = indexAt(samples.times, times[0] as number); row < times.length; row++) {
    while ((samples.times[at] as number) < (times[row] as number)) at++;
    if (samples.times[at] === times[row]) cells[row] = samples.values[at++] as Value;
  }
  return cells;
}

/** The times at which any of the lists has a value. A time that one list has twice is there twice. */
export function unionOfTimes(lists: readonly Float64Array[]): Float64Array {
  return lists.reduce((all, times) => {
    if (all.length === 0 || (all.length === times.length && all.every((time, at) => time === times[at])))
      return all.length === 0 ? times : all;
    const union = new Float64Array(all.length + times.length);
    let length = 0;
    for (let left = 0, right = 0; left < all.length || right < times.length; length++) {
      const [a = Infinity, b = Infinity] = [all[left], times[right]];
      union[length] = Math.min(a, b);
      if (a <= b) left++;
      if (b <= a) right++;
    }
    return union.subarray(0, length);
  }, new Float64Array(0));
}
