// Series with further calculations, or combined across devices. They are worked out on arrays, one series at a time.
import type { DeviceDirectory } from "../../devices/directory.ts";
import type { Combination } from "../../model/calculation.ts";
import { tagOf } from "../../model/device.ts";
import { groupBy } from "../../runtime/group-by.ts";
import { compareText } from "../../text/strings.ts";
import { formatTime, now } from "../../text/time.ts";
import { findSeries } from "../arrays/catalog.ts";
import { merge, type NumericSamples, within } from "../arrays/samples.ts";
import { type Chunk, overlapsPeriod } from "../arrays/series.ts";
import { type Period, type ReadingFilter, viewFor } from "../filter.ts";
import { type Interval, Intervals } from "../intervals.ts";
import type { QueryResult } from "../page.ts";
import type { Reader } from "../reader.ts";
import { groupByUnit, MAX_POINTS, tooManyPoints } from "../series.ts";
import type { TableView } from "../view.ts";
import { CombinedSeries } from "./combine.ts";
import { loadNumbers, type SeriesSpan } from "./neighbours.ts";
import { type CalculatedPoint, type CalculationRequest, calculatePoints, needsNeighbours } from "./points.ts";

export interface SeriesRequest extends CalculationRequest {
  readonly every: Interval;
  readonly timezone?: string | undefined;
  readonly across?: Combination | undefined;
  /** With `across`, the tag for whose values there is one series each. */
  readonly by?: string | undefined;
}

interface SeriesName {
  /** Left out if devices are combined. */
  readonly device?: string;
  readonly metric: string;
  readonly unit?: string;
  /** With `by`, that tag's value. It is null for the devices that lack the tag. */
  readonly tags?: Readonly<Record<string, string | null>>;
}

export interface CalculatedSeries extends SeriesName {
  readonly points: ({ readonly time: string } & Readonly<Record<string, number | string | null>>)[];
}

async function findSpans(
  view: TableView,
  { devices, metrics, source, from, to }: ReadingFilter,
): Promise<SeriesSpan[]> {
  const entries = (await findSeries(view, { devices, metrics })).filter(
    (entry) => entry.source === (source ?? entry.source),
  );
  return [...groupBy(entries, ({ key }) => key).values()]
    .map((ofSources) => ({
      ...(ofSources[0] as SeriesSpan),
      oldest: Math.min(...ofSources.map(({ oldest }) => oldest)),
      newest: Math.max(...ofSources.map(({ newest }) => newest)),
    }))
    .filter((span) => overlapsPeriod(span, { from, to }))
    .sort((a, b) => compareText(a.device, b.device) || compareText(a.metric, b.metric));
}

/** Readings that are timed by their arrival can have the same time. Their order must not depend on the files. */
function withTiesSorted({ times, values }: NumericSamples): NumericSamples {
  let sorted = values;
  for (let start = 0, end = 1; end < times.length; start = end++) {
    while (times[end] === times[start]) end++;
    if (end - start === 1) continue;
    if (sorted === values) sorted = values.slice();
    sorted.subarray(start, end).sort();
  }
  return { times, values: sorted };
}

/** The units in the period decide how a series is split, as without calculations. Readings around it join their unit. */
function splitByUnit(chunks: readonly Chunk[], period: Period): [string | null, Chunk[]][] {
  const inPeriod = chunks.filter((chunk) => within(chunk, period).times.length > 0);
  const units = [...groupByUnit(inPeriod.length > 0 ? inPeriod : chunks).keys()].sort((a, b) =>
    a === null ? 1 : b === null ? -1 : compareText(a, b),
  );
  const stated = new Set(chunks.flatMap(({ unit }) => unit ?? []));
  const joins = (unit: string | null, { unit: own }: Chunk): boolean =>
    own === unit || (units.length === 1 && (own === null || (unit === null && stated.size === 1)));
  return units.map((unit) => [unit, chunks.filter((chunk) => joins(unit, chunk))]);
}

async function* calculateEach(
  view: TableView,
  filter: ReadingFilter,
  request: SeriesRequest,
): AsyncIterable<[SeriesName, CalculatedPoint[]]> {
  const spans = await findSpans(view, filter);
  if (spans.length === 0) return;
  const first = spans.reduce((time, { oldest }) => Math.min(time, oldest), Infinity);
  const last = spans.reduce((time, { newest }) => Math.max(time, newest), -Infinity);
  const intervals = new Intervals(request.every, request.timezone ?? "UTC", [
    Math.max(first, filter.from ?? first),
    Math.min(last, filter.to ?? last),
  ]);
  const period = { from: filter.from, to: filter.to, present: now() };
  for await (const [{ device, metric }, chunks] of loadNumbers(
    view,
    spans,
    filter,
    request.fields.some(needsNeighbours),
  )) {
    for (const [unit, own] of splitByUnit(chunks, period)) {
      const samples = {
        ...withTiesSorted(merge(own) as NumericSamples),
        isState: own.every(({ type }) => type === "boolean"),
        inAnyUnit: own.length < chunks.length ? (merge(chunks) as NumericSamples) : undefined,
      };
      const points = calculatePoints(samples, intervals, period, request);
      if (points.length > 0) yield [{ device, metric, ...(unit !== null && { unit }) }, points];
    }
  }
}

async function combine(
  all: AsyncIterable<[SeriesName, CalculatedPoint[]]>,
  how: Combination,
  tagsOf: (device: string) => SeriesName["tags"],
): Promise<[SeriesName, CalculatedPoint[]][]> {
  const combined = new Map<string, { name: SeriesName; series: CombinedSeries }>();
  let size = 0;
  for await (const [{ device = "", metric, unit }, points] of all) {
    const tags = tagsOf(device);
    const key = [Object.values(tags ?? {})[0] ?? "\u{10ffff}", metric, unit].join("\0");
    const { name, series } = combined.get(key) ?? { name: { metric, unit, tags }, series: new CombinedSeries(how) };
    combined.set(key, { name, series });
    size -= series.size;
    series.add(points);
    size += series.size;
    if (size > MAX_POINTS) throw tooManyPoints();
  }
  return [...combined].sort(([a], [b]) => compareText(a, b)).map(([, { name, series }]) => [name, series.points()]);
}

export async function calculateSeries(
  reader: Reader,
  filter: ReadingFilter,
  request: SeriesRequest,
): Promise<QueryResult & { series: CalculatedSeries[] }> {
  const directory = request.by === undefined ? undefined : await reader.devices.read();
  return reader.view(viewFor({ ...filter, from: undefined }), async (view) => ({
    series: await calculateIn(view, filter, request, directory),
    asOf: view.asOf,
  }));
}

/** The directory is only needed for `by`. */
export function calculateIn(
  view: TableView,
  filter: ReadingFilter,
  request: SeriesRequest,
  directory?: DeviceDirectory,
): Promise<CalculatedSeries[]> {
  const { across, by } = request;
  const tagsOf = (device: string): SeriesName["tags"] =>
    by === undefined ? undefined : { [by]: tagOf(directory?.detailsOf(device) ?? {}, by) ?? null };
  return view.queueArrayWork(async () => {
    const each = calculateEach(view, filter, request);
    const series: CalculatedSeries[] = [];
    let size = 0;
    for await (const [name, points] of across ? await combine(each, across, tagsOf) : each) {
      size += points.length;
      if (size > MAX_POINTS) throw tooManyPoints();
      series.push({ ...name, points: points.map(({ start, fields }) => ({ time: formatTime(start), ...fields })) });
    }
    return series;
  });
}
