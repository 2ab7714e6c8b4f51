import type { Value } from "../../model/reading.ts";
import { concatNumbers } from "../../table/batch/columns.ts";
import type { Micros } from "../../text/time.ts";
import type { Period } from "../filter.ts";

/** Values in the order of their times. */
export interface Samples<Values = Float64Array | readonly Value[]> {
  readonly times: Float64Array;
  readonly values: Values;
}

export type NumericSamples = Samples<Float64Array>;

export const isNumeric = <Some extends Samples>(samples: Some): samples is Some & NumericSamples =>
  samples.values instanceof Float64Array;

/** The index of the first time that is not before `time`. */
export function indexAt(times: Float64Array, time: Micros): number {
  let [start, end] = [0, times.length];
  while (start < end) {
    const middle = (start + end) >>> 1;
    if ((times[middle] as number) < time) start = middle + 1;
    else end = middle;
  }
  return start;
}

/** The samples of a period. Numbers are not copied. */
export function within<Some extends Samples>(samples: Some, { from = -Infinity, to = Infinity }: Period): Some {
  const { times, values } = samples;
  const start = indexAt(times, from);
  const end = Math.max(indexAt(times, to), start);
  if (end - start === times.length) return samples;
  const part = values instanceof Float64Array ? values.subarray(start, end) : values.slice(start, end);
  return { ...samples, times: times.subarray(start, end), values: part };
}

function pickNumbers(numbers: Float64Array, indexes: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(indexes.length);
  for (let at = 0; at < indexes.length; at++) picked[at] = numbers[indexes[at] as number] as number;
  return picked;
}

/** The samples at these indexes, in that order. */
export function pick<Some extends Samples>(samples: Some, indexes: ArrayLike<number>): Some {
  const { times, values } = samples;
  const picked =
    values instanceof Float64Array ? pickNumbers(values, indexes) : Array.from(indexes, (at) => values[at]);
  return { ...samples, times: pickNumbers(times, indexes), values: picked };
}

/**
 * A merge sort that starts from the runs that are in order already. Returns the indexes of the times in their order, or
 * undefined if they are in order as they stand. Equal times keep their order.
 */
export function orderOf(times: Float64Array): Uint32Array | undefined {
  let starts = [0];
  for (let at = 1; at < times.length; at++) if ((times[at] as number) < (times[at - 1] as number)) starts.push(at);
  if (starts.length === 1) return undefined;
  let [order, spare] = [new Uint32Array(times.length), new Uint32Array(times.length)];
  for (let at = 0; at < order.length; at++) order[at] = at;
  for (; starts.length > 1; starts = starts.filter((_, run) => run % 2 === 0)) {
    for (let run = 0; run < starts.length; run += 2) {
      const [start = 0, middle = times.length, end = times.length] = starts.slice(run, run + 3);
      for (let at = start, left = start, right = middle; at < end; at++) {
        const takesLeft =
          right === end ||
          (left < middle && (times[order[left] as number] as number) <= (times[order[right] as number] as number));
        spare[at] = order[takesLeft ? left++ : right++] as number;
      }
    }
    [order, spare] = [spare, order];
  }
  return order;
}

/** Puts lists one after the other, whatever their times. */
export function concat(lists: readonly Samples[]): Samples {
  const times = concatNumbers(lists.map((list) => list.times));
  if (lists.every(isNumeric)) return { times, values: concatNumbers(lists.map(({ values }) => values)) };
  return { times, values: lists.flatMap(({ values }) => Array.from<Value>(values)) };
}

export function sortedByTime<Some extends Samples>(samples: Some): Some {
  const order = orderOf(samples.times);
  return order ? pick(samples, order) : samples;
}

/** Joins the parts of one series. */
export function merge<Values extends Samples["values"]>(lists: readonly Samples<Values>[]): Samples<Values> {
  if (lists.length === 1) return lists[0] as Samples<Values>;
  const inOrder = lists.toSorted((a, b) => (a.times[0] ?? 0) - (b.times[0] ?? 0));
  const all = concat(inOrder);
  const overlaps = ({ times }: Samples, at: number): boolean =>
    !((inOrder[at]?.times.at(-1) ?? NaN) <= (times[0] ?? NaN));
  return (inOrder.slice(1).some(overlaps) ? sortedByTime(all) : all) as Samples<Values>;
}
