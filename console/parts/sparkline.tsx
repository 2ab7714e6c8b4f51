import type { JSX } from "preact";
import type { Span } from "../../shared/model/chart-intervals.ts";
import type { Series } from "../api.ts";
import { columnsOf } from "../timeline.ts";

export interface Trend {
  readonly series: Series;
  readonly span: Span;
  readonly intervalMs: number;
}

const WIDTH = 140;
const HEIGHT = 28;

export function Sparkline({ series, span, intervalMs }: Trend): JSX.Element {
  const [times, , , means] = columnsOf(series.points, intervalMs);
  const values = means.filter((mean) => mean !== null);
  const low = Math.min(...values);
  const high = Math.max(...values);
  const path = means.map((mean, index) => {
    if (mean === null) return "";
    const x = 2 + (Math.max((times[index] as number) - span.from, 0) / (span.to - span.from)) * (WIDTH - 4);
    const y = high > low ? HEIGHT - 2 - ((mean - low) / (high - low)) * (HEIGHT - 4) : HEIGHT / 2;
    const point = `${x.toFixed(1)},${y.toFixed(1)}`;
    // A line of zero length still draws a dot, so a single point shows.
    return typeof means[index - 1] === "number" ? `L${point}` : `M${point}h0`;
  });
  return (
    <svg class="sparkline" viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img">
      <title>{`${series.metric}, its last 24 hours`}</title>
      <path d={path.join("")} />
    </svg>
  );
}
