// Applies a call to the values of one group.
import { isNumeric, merge, type NumericSamples, pick, type Samples } from "../../query/arrays/samples.ts";
import { sum } from "../../query/arrays/statistics.ts";
import type { Period } from "../../query/filter.ts";
import { groupBy } from "../../runtime/group-by.ts";
import type { Micros } from "../../text/time.ts";
import type { Cell, Frame } from "../frames.ts";
import { type Fill, notSupported } from "../syntax/ast.ts";
import type { Windows } from "../windows.ts";
import { AGGREGATES, type Aggregate, selectDistinct, selectTop } from "./aggregates.ts";
import { type CallPlan, fieldOf, isTop, takes } from "./calls.ts";
import { fillWindows } from "./fill.ts";
import { type Points, reversed } from "./points.ts";
import { integral, TRANSFORMATIONS } from "./transformations.ts";

export interface CallSettings {
  readonly windows: Windows | undefined;
  readonly fill: Fill;
  readonly isDescending: boolean;
  /** The time of an aggregate without windows. Undefined if a lone selector gives the time of its point instead. */
  readonly wholeTime: Micros | undefined;
}

/** The series of one group. If there were too many values, DuckDB has thinned them for the call. */
export type GroupValues =
  { readonly frames: readonly Frame[] } | { readonly thinned: NumericSamples & { readonly counts: Float64Array } };

/** The period that a call reads. A transformation needs one window more, to have a value for the first. */
export function periodFor(call: CallPlan, period: Period, settings: CallSettings): Period {
  const { windows, isDescending } = settings;
  if (typeof call.input === "string") return period;
  const more = call.name === "cumulative_sum" ? 0 : (windows?.length ?? 0);
  const { from, to } = period;
  const wider = isDescending
    ? { from, to: to === undefined ? to : to + more }
    : { from: from === undefined ? from : from - more, to };
  return periodFor(call.input, wider, settings);
}

export const innermostOf = (call: CallPlan): CallPlan =>
  typeof call.input === "string" ? call : innermostOf(call.input);

/** A field whose type has changed over time holds other values too. Functions of numbers pass over those. */
function samplesOf(frames: readonly Frame[], call: CallPlan): Samples {
  const samples = merge(frames.flatMap(({ fields }) => fields.get(fieldOf(call)) ?? []));
  const { name, mustGiveNumbers } = call;
  if (isNumeric(samples) || (takes(name, "string") && !mustGiveNumbers)) return samples;
  const only = (type: "number" | "boolean"): Samples =>
    pick(
      samples,
      [...samples.times.keys()].filter((at) => typeof samples.values[at] === type),
    );
  const { times, values } = only("number");
  // One device may send true and false under a name that others use for numbers. It still has a min() and a max().
  if (times.length === 0 && takes(name, "boolean") && !mustGiveNumbers) return only("boolean");
  return { times, values: Float64Array.from(values as number[]) };
}

function forEachWindow(
  times: Float64Array,
  { windows, wholeTime }: CallSettings,
  visit: (start: number, end: number, time: Micros | undefined) => void,
): void {
  if (!windows && times.length > 0) visit(0, times.length, wholeTime);
  for (let start = 0; windows && start < times.length; ) {
    const time = times[start] as number;
    const limit = windows.endAt(time);
    let end = start + 1;
    while (end < times.length && (times[end] as number) < limit) end++;
    visit(start, end, windows.startAt(time));
    start = end;
  }
}

function reduceWindows(samples: Samples, aggregate: Aggregate, argument: number, settings: CallSettings): Points {
  const points = {
    times: [] as Micros[],
    values: [] as Cell[],
    chosenAt: "select" in aggregate ? ([] as Micros[]) : undefined,
  };
  forEachWindow(samples.times, settings, (start, end, time) => {
    const index = "select" in aggregate ? aggregate.select(samples as NumericSamples, start, end, argument) : start;
    if (index === undefined) return;
    points.times.push(time ?? (samples.times[index] as number));
    points.values.push(
      "select" in aggregate
        ? (samples.values[index] as Cell)
        : aggregate.reduce(samples as NumericSamples, start, end, argument),
    );
    points.chosenAt?.push(samples.times[index] as number);
  });
  return points;
}

/** With tags, only the best value of each set of their values takes part. */
function candidatesOf(frames: readonly Frame[], call: CallPlan, settings: CallSettings): Samples {
  if (call.tags.length === 0) return samplesOf(frames, call);
  const groups = groupBy(frames, ({ tags }) => JSON.stringify(call.tags.map((tag) => tags.get(tag))));
  return bestOfEach(
    [...groups.values()].map((own) => samplesOf(own, call)),
    call.name === "top" ? "max" : "min",
    settings,
  );
}

/** What a selector chooses in each window of each list. */
function bestOfEach(lists: readonly Samples[], selector: string, settings: CallSettings): Samples {
  return merge(
    lists.map((samples) => {
      const { chosenAt, values } = reduceWindows(samples, AGGREGATES.get(selector) as Aggregate, 0, settings);
      return { times: Float64Array.from(chosenAt as number[]), values: Float64Array.from(values as number[]) };
    }),
  );
}

/** To find the best of many series, only the best of each need be put in order. */
function samplesToReduce(frames: readonly Frame[], call: CallPlan, settings: CallSettings): Samples {
  const lists = frames.flatMap(({ fields }) => fields.get(fieldOf(call)) ?? []);
  const canSelectFirst = lists.length > 1 && /^(?:min|max|first|last)$/.test(call.name) && lists.every(isNumeric);
  return canSelectFirst ? bestOfEach(lists, call.name, settings) : samplesOf(frames, call);
}

/** distinct(), top() and bottom() give several points for a window. The last two keep the times of their points. */
function selectSeveral(frames: readonly Frame[], call: CallPlan, settings: CallSettings): Points {
  const samples = candidatesOf(frames, call, settings);
  const points = { times: [] as Micros[], values: [] as Cell[] };
  forEachWindow(samples.times, settings, (start, end, time) => {
    const chosen = isTop(call.name)
      ? selectTop(call.name === "top" ? 1 : -1, samples as NumericSamples, start, end, call.argument)
      : selectDistinct(samples, start, end);
    for (const index of chosen) {
      points.times.push(isTop(call.name) ? (samples.times[index] as number) : (time as number));
      points.values.push(samples.values[index] as Cell);
    }
  });
  return { ...points, chosenAt: points.times };
}

function aggregateOf({ name }: CallPlan, group: GroupValues): Aggregate {
  if (name === "count_distinct")
    return { takes: "anything", reduce: (...window) => selectDistinct(window[0], window[1], window[2]).length };
  if ("thinned" in group && (name === "count" || name === "mean")) {
    const { values, counts } = group.thinned;
    const reduce = (_: unknown, start: number, end: number): number =>
      name === "count" ? sum(counts, start, end) : sum(values, start, end) / sum(counts, start, end);
    return { takes: "numbers", reduce };
  }
  return AGGREGATES.get(name) as Aggregate;
}

function withoutNulls(points: Points): Points {
  if (!points.values.includes(null)) return points;
  return {
    times: points.times.filter((_, at) => points.values[at] !== null),
    values: points.values.filter((value) => value !== null),
  };
}

/** `period` is that of `periodFor`. */
export function applyCall(call: CallPlan, group: GroupValues, period: Period, settings: CallSettings): Points {
  const { name, input, argument } = call;
  const { windows, isDescending } = settings;
  const inOrder = (points: Points): Points => (isDescending ? reversed(points) : points);
  const frames = "frames" in group ? group.frames : [];
  const transformation = TRANSFORMATIONS.get(name);
  if (transformation) {
    const raw = typeof input === "string" ? samplesOf(frames, call) : undefined;
    const points = raw
      ? inOrder({ times: Array.from(raw.times), values: Array.from<Cell>(raw.values) })
      : withoutNulls(applyCall(input as CallPlan, group, period, settings));
    return transformation.transform(points as Parameters<typeof transformation.transform>[0], argument);
  }
  if (isTop(name) || name === "distinct") return inOrder(selectSeveral(frames, call, settings));
  if (name === "integral") {
    if (isDescending) throw notSupported("integral() with ORDER BY time DESC");
    return integral(samplesOf(frames, call) as NumericSamples, argument, windows);
  }

  const samples = "thinned" in group ? group.thinned : samplesToReduce(frames, call, settings);
  const points = reduceWindows(samples, aggregateOf(call, group), argument, settings);
  const [first] = points.times;
  const fill = settings.fill === "null" && name.startsWith("count") ? 0 : settings.fill;
  if (!windows || first === undefined || fill === "none") return inOrder(points);
  const starts = windows.startsIn(period.from ?? first, period.to as number);
  return fillWindows(inOrder(points), isDescending ? starts.toReversed() : starts, windows.length, fill, call.type);
}
