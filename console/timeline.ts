import type { Span } from "../shared/model/chart-intervals.ts";
import type { SeriesPoint } from "./api.ts";

/** What a chart draws of a point. */
export type ChartPoint = Omit<SeriesPoint, "sum">;

export const boundsOf = ({ from, to }: Span): { from: string; to: string } => ({
  from: new Date(from).toISOString(),
  to: new Date(to).toISOString(),
});

export type ChartColumns = [times: number[], max: (number | null)[], min: (number | null)[], mean: (number | null)[]];

/** Converts points to columns, with a null wherever the device paused for much longer than usual. */
export function columnsOf(points: readonly ChartPoint[], intervalMs: number): ChartColumns {
  const times = points.map(({ time }) => Date.parse(time));
  const steps = times.slice(1).map((time, index) => time - (times[index] as number));
  const usual = Math.max(steps.toSorted((a, b) => a - b)[(steps.length - 1) >> 1] ?? 0, intervalMs);
  // A device may have changed its rate, so a gap must also stand out from the steps next to it.
  const isGap = (index: number): boolean => {
    const beside = Math.min(Math.max(steps[index - 1] ?? 0, steps[index + 1] ?? 0), 100 * usual);
    return (steps[index] ?? 0) > 2.5 * Math.max(usual, beside);
  };

  const columns: ChartColumns = [[], [], [], []];
  const push = (time: number, ...values: (number | null)[]): void => {
    for (const [index, value] of [time, ...values].entries()) (columns[index] as (number | null)[]).push(value);
  };
  for (const [index, { max, min, mean }] of points.entries()) {
    push(times[index] as number, max, min, mean);
    if (isGap(index)) push((times[index] as number) + intervalMs, null, null, null);
  }
  return columns;
}
