import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { describeLimit } from "../../shared/model/limit.ts";
import { formatMoment, formatValue } from "../format.ts";
import { columnsOf } from "../timeline.ts";
import { type ChartProps, COLOURS, type Line, optionsFor } from "./chart-options.ts";

const range = (min: number, max: number): string => `${formatValue(min)} to ${formatValue(max)}`;

const summaryOf = ({ points }: Line): string =>
  points.length > 0
    ? range(Math.min(...points.map(({ min }) => min)), Math.max(...points.map(({ max }) => max)))
    : "No readings in this range";

/** A line's value at the time under the pointer, or else its overall range. */
function captionOf(line: Line, hovered: number | undefined): string {
  if (hovered === undefined) return summaryOf(line);
  const point = line.points.find(({ time }) => Date.parse(time) === hovered);
  if (!point) return "–";
  const { count, mean, min, max } = point;
  return count > 1
    ? `mean ${formatValue(mean, line.unit)} of ${count} readings, ${range(min, max)}`
    : formatValue(mean, line.unit);
}

/** Draws lines of means, each in a band from minimum to maximum, so that a spike shows at any zoom. Drag to zoom in. */
export function Chart(props: ChartProps): JSX.Element {
  const { lines, intervalMs, isLarge } = props;
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const latest = useRef(props);
  const [hovered, setHovered] = useState<number | undefined>(undefined);
  latest.current = props;

  const shape = JSON.stringify([props.asBars, lines.map(({ label, scale }) => [label, scale])]);
  useLayoutEffect(() => {
    const element = holder.current as HTMLDivElement;
    const options = optionsFor(element, latest, setHovered);
    const chart = new uPlot(options, [[], ...options.series.slice(1).map(() => [])], element);
    plot.current = chart;
    chart.over.addEventListener("click", () => {
      const time = chart.data[0][chart.cursor.idx ?? -1];
      if (time !== undefined) latest.current.onPick?.(time);
    });
    const resized = new ResizeObserver(() =>
      chart.setSize({ width: element.clientWidth, height: element.clientHeight }),
    );
    resized.observe(element);
    const scheme = matchMedia("(prefers-color-scheme: dark)");
    const redraw = (): void => chart.redraw();
    scheme.addEventListener("change", redraw);
    return () => {
      scheme.removeEventListener("change", redraw);
      resized.disconnect();
      chart.destroy();
    };
  }, [shape]);

  const limits = [...new Set(lines.flatMap((line) => line.limits.map((limit) => `. ${describeLimit(limit)}`)))].join(
    "",
  );
  useEffect(
    () => plot.current?.setData(uPlot.join(lines.map(({ points }) => columnsOf(points, intervalMs)))),
    [shape, intervalMs, limits, props.span],
  );

  const summary = lines.map((line) => (isLarge ? `${line.label} ` : "") + summaryOf(line)).join("; ");
  const moment = hovered === undefined ? "" : formatMoment(hovered);
  return (
    <>
      <p class="caption quiet">
        {isLarge ? moment : [moment, ...lines.map((line) => captionOf(line, hovered))].filter(Boolean).join(" · ")}
      </p>
      <div
        class={isLarge ? "chart large" : "chart"}
        ref={holder}
        role="img"
        aria-label={`Chart: ${summary}${limits}`}
      />
      {isLarge && (
        <ul class="legend">
          {lines.map((line, index) => (
            <li key={line.label}>
              <i class={`swatch line-${index % COLOURS}${index < COLOURS ? "" : " dashed"}`} />
              {line.label} <span class="quiet">{captionOf(line, hovered)}</span>
            </li>
          ))}
        </ul>
      )}
    </>
  );
}
