// Answers the query of one panel.
import { ApiError } from "../model/api-error.ts";
import { isAmount, isCalculation, unitOfField } from "../model/calculation.ts";
import { barIntervalFor, intervalFor } from "../model/chart-intervals.ts";
import { asList, isChart, type Panel, type PanelData, type PanelPoint } from "../model/dashboard.ts";
import { type CalculatedSeries, calculateIn } from "../query/calculate/calculate.ts";
import { type Interval, Intervals, parseInterval } from "../query/intervals.ts";
import { statesIn } from "../query/states.ts";
import { formatTime, MILLISECOND, type Micros, parseDuration } from "../text/time.ts";
import {
  type DashboardContext,
  describeSeries,
  maxSeriesOf,
  type OwnedSeries,
  type Selection,
  selectSeries,
  showsOnlyNumbers,
  withNewestNumbers,
} from "./panel-series.ts";

export interface Bounds {
  readonly from: Micros;
  readonly to: Micros;
}

interface Axis extends Bounds {
  readonly every: string;
}

/** A line has up to this many points. Each has the range of its readings, so a spike still shows. */
const POINTS = 200;

/** Widens a span to whole intervals, since a bar for half a day would mislead. */
function wholeIntervals({ from, to }: Bounds, every: string, timezone: string): Axis {
  const intervals = new Intervals(parseInterval(every) as Interval, timezone, [from, to]);
  return { from: intervals.startAt(from), to: intervals.endAt(to - 1), every };
}

/** A chart covers the span. A calculated number covers the interval in which the span ends, such as today. */
function axisOf({ show, field, every }: Panel, span: Bounds, timezone: string): Axis | undefined {
  if (!isChart(show))
    return field ? wholeIntervals({ from: span.to - 1, to: span.to }, every ?? "1d", timezone) : undefined;
  const inMs = { from: span.from / MILLISECOND, to: span.to / MILLISECOND };
  const automatic = show === "bars" ? barIntervalFor(inMs) : `${intervalFor(inMs, POINTS) / 1000}s`;
  return wholeIntervals(span, every ?? automatic, timezone);
}

/** Hides the noise in the last digits of means and sums, which would also make the answer longer. */
const rounded = (value: number): number => (Number.isInteger(value) ? value : Number(value.toPrecision(10)));

function pointsOf(series: CalculatedSeries | undefined, { show, field = "mean", across }: Panel): PanelPoint[] {
  const hasRange = show === "lines" && field === "mean" && !across;
  return (series?.points ?? []).flatMap(({ time, min, max, [field]: value }) => {
    if (typeof value !== "number") return [];
    return { time, value: rounded(value), ...(hasRange && { min: Number(min), max: Number(max) }) };
  });
}

async function withCalculation(
  panel: Panel,
  heads: readonly OwnedSeries[],
  { view, filter }: Selection,
  { from, to, every }: Axis,
  { directory, timezone }: DashboardContext,
): Promise<OwnedSeries[]> {
  const { show, field = "mean", across, by, above, below } = panel;
  const fields = isCalculation(field) ? [field] : [];
  const request = { every: parseInterval(every) as Interval, timezone, fields, above, below, across, by };
  const all = await calculateIn(view, { ...filter, from, to }, request, directory);
  return heads.map((head) => {
    const own = all.filter(
      ({ device, tags, metric }) => metric === head.metric && (device ?? tags?.[by ?? ""] ?? undefined) === head.owner,
    );
    const hasOneUnit = !heads.some(
      (other) => other !== head && other.owner === head.owner && other.metric === head.metric,
    );
    // A metric that has had several units is shown in that of its newest reading. A missing unit fits any other.
    const series =
      own.find(({ unit }) => unit === head.unit) ??
      (hasOneUnit && own.length === 1 ? own.find(({ unit }) => !unit || !head.unit) : undefined);
    const points = pointsOf(series, panel);
    return {
      ...head,
      unit: unitOfField(field, series?.unit ?? head.unit),
      // A limit is for readings, and means nothing beside their sum.
      limits: isAmount(field) ? [] : head.limits,
      value: panel.field === undefined ? head.value : (points.at(-1)?.value ?? null),
      points: isChart(show) ? points : [],
    };
  });
}

async function withStates(
  heads: readonly OwnedSeries[],
  { view, filter }: Selection,
  axis: Axis,
): Promise<OwnedSeries[]> {
  const request = { every: parseDuration(axis.every) as Micros, previous: true };
  const all = await statesIn(view, { ...filter, from: axis.from, to: axis.to }, request);
  return heads.map((head) => {
    const points = all.find(({ device, metric }) => device === head.device && metric === head.metric)?.points ?? [];
    return { ...head, points: points.filter(({ value }, at) => value !== points[at - 1]?.value) };
  });
}

const isTooLarge = (error: unknown): error is ApiError =>
  error instanceof ApiError && (error.code === "answer_too_large" || error.code === "query_too_large");

/** Also returns the panel's selection, so that the caller knows which series are on the dashboard. */
export async function readPanel(
  panel: Panel,
  span: Bounds,
  context: DashboardContext,
): Promise<{ data: Omit<PanelData, "index">; selection: Selection }> {
  const { show, field, wide, across, title = asList(panel.metric).join(", ") } = panel;
  const selection = await selectSeries(panel, context, maxSeriesOf(panel));
  const axis = axisOf(panel, span, context.timezone);
  const period = axis && { from: formatTime(axis.from), to: formatTime(axis.to), every: axis.every };
  const about = { title, show, field, wide, ...period, truncated: selection.truncated };
  try {
    if (across && selection.truncated)
      throw new ApiError("query_too_large", "A panel can combine up to 10,000 series. Choose fewer devices.");
    const shown = showsOnlyNumbers(panel) ? await withNewestNumbers(selection) : selection;
    let series = describeSeries(panel, shown, context);
    if (axis && show === "states") series = await withStates(series, selection, axis);
    else if (axis) series = await withCalculation(panel, series, selection, axis, context);
    return { data: { ...about, series: series.map(({ owner: _, ...one }) => one) }, selection };
  } catch (error) {
    if (!isTooLarge(error)) throw error;
    return { data: { ...about, series: [], error: error.message }, selection };
  }
}
