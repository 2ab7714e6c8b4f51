// The functions that go along a series. They skip empty windows, and go backwards if the answer is in descending order.
import type { NumericSamples } from "../../query/arrays/samples.ts";
import type { Micros } from "../../text/time.ts";
import type { Windows } from "../windows.ts";
import type { Points } from "./points.ts";

type Transform = (
  points: { readonly times: readonly Micros[]; readonly values: readonly number[] },
  argument: number,
) => Points;

export interface Transformation {
  readonly transform: Transform;
  /** Its second argument. A duration may be left out. */
  readonly argument?: "duration" | "count";
  readonly type?: "float" | "integer";
}

/** Compares each point with the one before it. Of several points with one time, only the first counts. */
const fromSteps =
  (calculate: (change: number, elapsed: Micros, unit: Micros) => number, least = -Infinity): Transform =>
  ({ times, values }, unit) => {
    const results = { times: [] as Micros[], values: [] as number[] };
    for (let at = 1, before = 0; at < times.length; at++) {
      if (times[at] === times[before]) continue;
      const change = (values[at] as number) - (values[before] as number);
      const elapsed = Math.abs((times[at] as number) - (times[before] as number));
      before = at;
      if (change < least) continue;
      results.times.push(times[at] as number);
      results.values.push(calculate(change, elapsed, unit));
    }
    return results;
  };

const rate = (change: number, elapsed: Micros, unit: Micros): number => change / (elapsed / unit);

const movingAverage: Transform = ({ times, values }, count) => {
  let total = 0;
  const means = values.map((value, at) => {
    total = total - (values[at - count] ?? 0) + value;
    return total / count;
  });
  return { times: times.slice(count - 1), values: means.slice(count - 1) };
};

const cumulativeSum: Transform = ({ times, values }) => {
  let total = 0;
  return {
    times,
    values: values.map((value) => {
      total += value;
      return total;
    }),
  };
};

const elapsed: Transform = ({ times }, unit) => ({
  times: times.slice(1),
  values: times
    .slice(1)
    .map((time, at) =>
      unit < 1
        ? (time - (times[at] as number)) * Math.round(1 / unit)
        : Math.trunc((time - (times[at] as number)) / unit),
    ),
});

export const TRANSFORMATIONS: ReadonlyMap<string, Transformation> = new Map<string, Transformation>([
  ["derivative", { transform: fromSteps(rate), argument: "duration", type: "float" }],
  ["non_negative_derivative", { transform: fromSteps(rate, 0), argument: "duration", type: "float" }],
  ["difference", { transform: fromSteps((change) => change) }],
  ["non_negative_difference", { transform: fromSteps((change) => change, 0) }],
  ["moving_average", { transform: movingAverage, argument: "count", type: "float" }],
  ["cumulative_sum", { transform: cumulativeSum }],
  ["elapsed", { transform: elapsed, argument: "duration", type: "integer" }],
]);

/**
 * InfluxDB's integral, which differs from that of /v1/series. It bridges any gap, knows nothing outside the period, and
 * gives the area of empty windows to the next one that has a point.
 */
export function integral({ times, values }: NumericSamples, unit: Micros, windows: Windows | undefined): Points {
  const areas = { times: [] as Micros[], values: [] as number[] };
  if (times.length === 0) return areas;
  let [time, value] = [times[0] as number, values[0] as number];
  let [start, end] = windows ? [windows.startAt(time), windows.endAt(time)] : [0, Infinity];
  let area = 0;
  const advance = (to: Micros, next: number): void => {
    area += 0.5 * (value + next) * ((to - time) / unit);
    [time, value] = [to, next];
  };
  for (let at = 1; at < times.length; at++) {
    const [to, next] = [times[at] as number, values[at] as number];
    if (windows && to >= end) {
      advance(end, value + ((next - value) * (end - time)) / (to - time));
      areas.times.push(start);
      areas.values.push(area);
      [start, end, area] = [windows.startAt(to), windows.endAt(to), 0];
    }
    advance(to, next);
  }
  return time === start ? areas : { times: [...areas.times, start], values: [...areas.values, area] };
}
