// The functions that make one value of the values in a window.
import type { Value } from "../../model/reading.ts";
import type { NumericSamples, Samples } from "../../query/arrays/samples.ts";
import { indexOfExtreme, percentile, sum } from "../../query/arrays/statistics.ts";
import { groupBy } from "../../runtime/group-by.ts";

/** Takes the samples from `start` up to `end`, of which there is at least one. */
type Reduce<Some, Result> = (samples: Some, start: number, end: number, argument: number) => Result;

export type Aggregate = {
  readonly takes: "numbers" | "numbers and booleans" | "anything";
  readonly type?: "float" | "integer";
} & (
  | { readonly reduce: Reduce<NumericSamples, Value> }
  /** A selector gives the index of one of the samples. */
  | { readonly select: Reduce<NumericSamples, number | undefined> }
);

const indexesOf = (start: number, end: number): number[] => Array.from({ length: end - start }, (_, at) => start + at);

/** Of several values with the first or the last time, InfluxDB takes the greatest. */
function greatestAtTimeOf({ times, values }: Samples, index: number, step: 1 | -1, stop: number): number {
  let best = index;
  for (let at = index + step; at !== stop && times[at] === times[index]; at += step)
    if ((values[at] as Value) > (values[best] as Value)) best = at;
  return best;
}

function stddev({ values }: NumericSamples, start: number, end: number): number {
  const mean = sum(values, start, end) / (end - start);
  return Math.sqrt(sum(values.subarray(start, end).map((value) => (value - mean) ** 2)) / (end - start - 1));
}

/** The most common value, and of several the one that came first. If no value repeats, InfluxDB takes the least. */
function mode({ values }: Samples, start: number, end: number): Value {
  const groups = [...groupBy(Array.from<Value>(values.slice(start, end)), (value) => value)];
  const isAllDifferent = groups.length === end - start;
  return groups.reduce((best, one) =>
    (isAllDifferent ? one[0] < best[0] : one[1].length > best[1].length) ? one : best,
  )[0];
}

/** The nearest rank, without interpolation. A low percentile of few values has none. */
function selectPercentile({ values }: NumericSamples, start: number, end: number, percent: number): number | undefined {
  const part = values.subarray(start, end);
  const value = part.toSorted()[Math.floor((part.length * percent) / 100 + 0.5) - 1];
  return value === undefined ? undefined : start + part.indexOf(value);
}

const extreme = (sign: 1 | -1, { values }: NumericSamples, start: number, end: number): number =>
  values[indexOfExtreme(sign, values, start, end)] as number;

/** Without `type`, the result has that of the field. */
export const AGGREGATES: ReadonlyMap<string, Aggregate> = new Map<string, Aggregate>([
  ["count", { takes: "anything", type: "integer", reduce: (_, start, end) => end - start }],
  ["sum", { takes: "numbers", reduce: ({ values }, start, end) => sum(values, start, end) }],
  [
    "mean",
    { takes: "numbers", type: "float", reduce: ({ values }, start, end) => sum(values, start, end) / (end - start) },
  ],
  [
    "median",
    {
      takes: "numbers",
      type: "float",
      reduce: ({ values }, start, end) => percentile(values.slice(start, end).sort(), 50),
    },
  ],
  ["mode", { takes: "anything", reduce: mode }],
  [
    "spread",
    {
      takes: "numbers",
      reduce: (samples, start, end) => extreme(1, samples, start, end) - extreme(-1, samples, start, end),
    },
  ],
  ["stddev", { takes: "numbers", type: "float", reduce: stddev }],
  ["first", { takes: "anything", select: (samples, start, end) => greatestAtTimeOf(samples, start, 1, end) }],
  ["last", { takes: "anything", select: (samples, start, end) => greatestAtTimeOf(samples, end - 1, -1, start - 1) }],
  [
    "min",
    { takes: "numbers and booleans", select: ({ values }, start, end) => indexOfExtreme(-1, values, start, end) },
  ],
  ["max", { takes: "numbers and booleans", select: ({ values }, start, end) => indexOfExtreme(1, values, start, end) }],
  ["percentile", { takes: "numbers", select: selectPercentile }],
]);

/** The indexes of the first occurrence of each value. */
export function selectDistinct({ values }: Samples, start: number, end: number): number[] {
  const seen = new Set<Value>();
  return indexesOf(start, end).filter((at) => !seen.has(values[at] as Value) && seen.add(values[at] as Value));
}

/** The indexes of the greatest values, or with a `sign` of -1 of the least, in the order of time. */
export function selectTop(
  sign: 1 | -1,
  { times, values }: NumericSamples,
  start: number,
  end: number,
  count: number,
): number[] {
  return indexesOf(start, end)
    .sort((a, b) => sign * ((values[b] as number) - (values[a] as number)))
    .slice(0, count)
    .sort((a, b) => (times[a] as number) - (times[b] as number));
}
