import type { Calculation } from "../../model/calculation.ts";
import type { Micros } from "../../text/time.ts";
import { indexAt, type NumericSamples } from "../arrays/samples.ts";
import { indexOfExtreme, meanDirection, percentile, sum } from "../arrays/statistics.ts";
import type { Period } from "../filter.ts";
import type { Intervals } from "../intervals.ts";
import { MAX_POINTS, summaryOf, tooManyPoints } from "../series.ts";
import { counterGains } from "./counter.ts";
import { Steps } from "./steps.ts";

export interface CalculationRequest {
  readonly fields: readonly Calculation[];
  readonly above?: number | undefined;
  readonly below?: number | undefined;
  readonly maxGap?: Micros | undefined;
  /** `longestGap` also counts the time from the start of the period to a series' very first reading. */
  readonly gapBeforeFirst?: boolean;
}

/** The readings of one series in one unit. */
export interface SeriesSamples extends NumericSamples {
  readonly isState: boolean;
  /** Set if the series has readings in other units too. A change of unit is no gap. */
  readonly inAnyUnit?: NumericSamples | undefined;
}

/** A field is null if the interval has no reading to give it a value. */
export type PointFields = Record<string, number | null>;

export interface CalculatedPoint {
  readonly start: Micros;
  readonly fields: PointFields;
}

const OVER_TIME: readonly string[] = ["integral", "secondsAbove", "secondsBelow"];

/** Whether a calculation looks at the readings before and after an interval. */
export const needsNeighbours = (field: Calculation): boolean =>
  [...OVER_TIME, "increase", "longestGap"].includes(field);

/** An interval, as far as it lies in the period, and the values in it. */
interface Window {
  readonly from: Micros;
  readonly to: Micros;
  readonly first: number;
  readonly values: Float64Array;
  sorted?: Float64Array;
}

/** Adding up steps leaves noise in the last digits, as in 3.9999999999999996. */
const rounded = (value: number): number => Number(value.toPrecision(12));

function calculatorFor(
  field: Calculation,
  samples: SeriesSamples,
  steps: Steps,
  request: CalculationRequest,
  period: Required<Record<keyof Period, Micros>>,
): (window: Window) => number | null {
  const { above = 0, below = 0 } = request;
  switch (field) {
    case "first":
    case "last":
      return ({ values }) => values.at(field === "first" ? 0 : -1) ?? null;
    case "direction":
      return ({ values }) => (values.length > 0 ? meanDirection(values) : null);
    case "increase": {
      const gains = counterGains(samples.values);
      return ({ first, values }) => rounded(sum(gains, first, first + values.length));
    }
    case "integral":
      return ({ from, to }) => rounded(steps.integral(from, to));
    case "secondsAbove":
      return ({ from, to }) => steps.secondsWhile((value) => value > above, from, to);
    case "secondsBelow":
      return ({ from, to }) => steps.secondsWhile((value) => value < below, from, to);
    case "longestGap": {
      const all = samples.inAnyUnit ? new Steps(samples.inAnyUnit, samples.isState, request.maxGap) : steps;
      return ({ from, to }) => all.longestGap(from, to, period, request.gapBeforeFirst);
    }
    default:
      return (window) => {
        window.sorted ??= window.values.toSorted();
        return window.values.length > 0
          ? percentile(window.sorted, field === "median" ? 50 : Number(field.slice(1)))
          : null;
      };
  }
}

function basicFields(values: Float64Array): PointFields {
  const { length: count } = values;
  if (count === 0) return { count, min: null, max: null, mean: null, sum: 0 };
  const [min, max] = [values[indexOfExtreme(-1, values)] as number, values[indexOfExtreme(1, values)] as number];
  return summaryOf(count, min, max, sum(values));
}

/**
 * The points of one series. `samples` may go beyond the period. An interval without readings only gets a point if it has a
 * share of a calculation over time.
 */
export function calculatePoints(
  samples: SeriesSamples,
  intervals: Intervals,
  { from = -Infinity, to = Infinity, present }: Period & { readonly present: Micros },
  request: CalculationRequest,
): CalculatedPoint[] {
  const { times } = samples;
  const steps = new Steps(samples, samples.isState, request.maxGap);
  const observed = { from, to: to < Infinity ? Math.min(to, Math.max(present, times.at(-1) as number)) : to };
  const calculators = request.fields.map(
    (field) => [field, calculatorFor(field, samples, steps, request, observed)] as const,
  );
  const isOverTime = request.fields.some((field) => OVER_TIME.includes(field));
  const points: CalculatedPoint[] = [];
  for (let time = from; ; ) {
    const first = indexAt(times, time);
    if (first === times.length) return points;
    if (!(isOverTime && first > 0 && steps.isBridged(first - 1))) time = times[first] as number;
    if (time >= to) return points;
    const start = intervals.startAt(time);
    time = Math.min(intervals.endAt(time), to);
    const window = {
      from: Math.max(start, from),
      to: time,
      first,
      values: samples.values.subarray(first, indexAt(times, time)),
    };
    const fields = basicFields(window.values);
    for (const [field, calculate] of calculators) fields[field] = calculate(window);
    if (points.push({ start, fields }) > MAX_POINTS) throw tooManyPoints();
  }
}
