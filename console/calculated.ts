// Loads one field of /v1/series, such as the increase of each day, as lines or bars.
import { type CALCULATIONS, type Combination, isCalculation, unitOfField } from "../shared/model/calculation.ts";
import { barIntervalFor, intervalFor, lengthOf, type Span } from "../shared/model/chart-intervals.ts";
import type { CalculatedSeries } from "../shared/query/calculate/calculate.ts";
import type { QueryParameters } from "../shared/text/query-string.ts";
import { get } from "./api.ts";
import { TIMEZONE } from "./format.ts";
import { boundsOf, type ChartPoint } from "./timeline.ts";

/** What to calculate. The names are those of the parameters of /v1/series. */
export interface CalculationChoice {
  /** The field of each point that is drawn. */
  readonly field?: string | undefined;
  readonly every?: string | undefined;
  readonly above?: string | number | undefined;
  readonly below?: string | number | undefined;
  readonly across?: Combination | undefined;
  readonly by?: string | undefined;
}

export const FIELD_NAMES: Readonly<Record<string, string>> = {
  mean: "Mean",
  min: "Minimum",
  max: "Maximum",
  sum: "Sum",
  count: "Number of readings",
  first: "First",
  last: "Last",
  median: "Median",
  p5: "5th percentile",
  p95: "95th percentile",
  increase: "Increase of a counter",
  integral: "Value times hours",
  direction: "Mean direction",
  secondsAbove: "Time above a limit",
  secondsBelow: "Time below a limit",
  longestGap: "Longest gap",
} satisfies Record<(typeof CALCULATIONS)[number], string> & Record<string, string>;

const DAY = 86_400_000;
const MAX_POINTS = 600;

const intervalOf = (span: Span, asBars: boolean): string =>
  asBars ? barIntervalFor(span) : `${intervalFor(span, MAX_POINTS)}ms`;

/** The start of the interval that holds a time, by the browser's clock. A first bar for half a day would mislead. */
function startOf(time: number, every: string): number {
  const date = new Date(time);
  const length = lengthOf(every);
  if (length < DAY) return time - ((((time - date.getTimezoneOffset() * 60_000) % length) + length) % length);
  date.setHours(0, 0, 0, 0);
  if (every.endsWith("w")) date.setDate(date.getDate() - ((date.getDay() + 6) % 7));
  if (every.endsWith("mo")) date.setDate(1);
  if (every.endsWith("y")) date.setMonth(0, 1);
  return date.getTime();
}

/** The parameters for /v1/series, apart from those that choose devices and metrics. */
export function parametersFor(choice: CalculationChoice, span: Span, asBars: boolean) {
  const { field = "mean", across, every = intervalOf(span, asBars) } = choice;
  return {
    ...boundsOf({ from: startOf(span.from, every), to: span.to }),
    every,
    timezone: TIMEZONE,
    with: isCalculation(field) ? field : undefined,
    above: field === "secondsAbove" ? (choice.above ?? 0) : undefined,
    below: field === "secondsBelow" ? (choice.below ?? 0) : undefined,
    across,
    by: across && choice.by,
  };
}

export interface CalculatedLine extends Omit<CalculatedSeries, "points" | "unit"> {
  readonly unit: string | undefined;
  readonly points: readonly ChartPoint[];
}

/** Each point holds only the field that is drawn. The mean of one device also keeps its band from minimum to maximum. */
function toLine(
  { points, unit, ...name }: CalculatedSeries,
  { field = "mean", across }: CalculationChoice,
): CalculatedLine {
  const drawn = points.flatMap((point): ChartPoint[] => {
    const value = point[field];
    if (typeof value !== "number") return [];
    if (field === "mean" && !across) return [point as unknown as ChartPoint];
    return [{ time: point.time, count: 1, min: value, max: value, mean: value }];
  });
  return { ...name, unit: unitOfField(field, unit), points: drawn };
}

export async function loadCalculated(filter: QueryParameters, choice: CalculationChoice, span: Span, asBars: boolean) {
  const parameters = parametersFor(choice, span, asBars);
  const { series } = await get<{ series: CalculatedSeries[] }>("/v1/series", { ...filter, ...parameters });
  const intervalMs = lengthOf(parameters.every);
  const lines = series.map((one) => toLine(one, choice));
  const ends = asBars
    ? lines.flatMap(({ points }) => points.slice(-1).map(({ time }) => Date.parse(time) + intervalMs))
    : [];
  return { lines, intervalMs, span: { from: Date.parse(parameters.from), to: Math.max(span.to, ...ends) } };
}

/** Names a line: by its device, or by the devices that it combines. */
export function labelOfLine({ device, tags, metric }: CalculatedLine, nameOf: (device: string) => string): string {
  const [[tag, value] = []] = Object.entries(tags ?? {});
  const owner = device === undefined ? (tag === undefined ? "All devices" : (value ?? `No ${tag}`)) : nameOf(device);
  return `${owner} ${metric}`;
}
