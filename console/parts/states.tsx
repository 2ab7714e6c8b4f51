import type { JSX, TargetedMouseEvent } from "preact";
import type { Span } from "../../shared/model/chart-intervals.ts";
import { shorten } from "../../shared/text/strings.ts";
import type { StateSeries } from "../api.ts";
import { formatMoment } from "../format.ts";
import { COLOURS } from "./chart-options.ts";

interface Run extends Span {
  readonly value: string;
}

/** The first point may be before the span. */
type Points = Readonly<StateSeries["points"]>;

const WIDTH = 1000;

/** A state lasts until another is reported, and the last one until now. */
function runsOf(points: Points, span: Span, now: number): Run[] {
  const starts = points.filter(({ value }, at) => value !== points[at - 1]?.value);
  const runs = starts.map(({ time, value }, at) => {
    const next = starts[at + 1];
    return {
      value: String(value),
      from: Math.max(Date.parse(time), span.from),
      to: next ? Date.parse(next.time) : Math.min(span.to, now),
    };
  });
  return runs.filter(({ to }) => to > span.from);
}

const isOff = (value: string): boolean => /^(false|off|0)$/i.test(value);

/** Booleans and text over time, as a strip with a colour for each value. */
export function StateStrip({
  points,
  span,
  now = Date.now(),
  onPick,
}: {
  points: Points;
  span: Span;
  now?: number;
  onPick?(time: number): void;
}): JSX.Element {
  const runs = runsOf(points, span, now);
  const values = [...new Set(runs.map(({ value }) => value))].sort();
  const coloured = values.filter((value) => !isOff(value));
  const classOf = (value: string): string => (isOff(value) ? "line-off" : `line-${coloured.indexOf(value) % COLOURS}`);
  const x = (time: number): number => (WIDTH * (time - span.from)) / (span.to - span.from);
  const listed = values.slice(0, COLOURS);
  const pick = ({ currentTarget, clientX }: TargetedMouseEvent<SVGSVGElement>): void => {
    const { left, width } = currentTarget.getBoundingClientRect();
    onPick?.(span.from + ((clientX - left) / width) * (span.to - span.from));
  };
  return (
    <div class="states">
      {/* biome-ignore lint/a11y/useKeyWithClickEvents: the button Readings does the same for keyboards. */}
      <svg
        viewBox={`0 0 ${WIDTH} 1`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`States: ${listed.join(", ") || "none"}`}
        onClick={pick}
      >
        {/* Short runs are drawn last, so that none is covered. */}
        {runs
          .toSorted((a, b) => b.to - b.from - (a.to - a.from))
          .map(({ value, from, to }, index) => (
            <rect
              key={index}
              class={classOf(value)}
              x={Math.min(x(from), WIDTH - 2)}
              width={Math.max(x(to) - x(from), 2)}
              height="1"
            >
              <title>{`${value}: ${formatMoment(from)} to ${formatMoment(to)}`}</title>
            </rect>
          ))}
      </svg>
      <p class="row spread caption quiet">
        <span>{formatMoment(span.from)}</span>
        <span>{formatMoment(span.to)}</span>
      </p>
      <ul class="legend">
        {listed.map((value) => (
          <li key={value}>
            <i class={`swatch ${classOf(value)}`} />
            {shorten(value, 40)}
          </li>
        ))}
        {values.length > listed.length && <li class="quiet">and {values.length - listed.length} more values</li>}
        {values.length === 0 && <li class="quiet">No readings in this range</li>}
      </ul>
    </div>
  );
}
