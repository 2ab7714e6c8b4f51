import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import type { Point } from "../api.ts";
import { formatMoment, formatValue } from "../format.ts";
import { columnsOf, type Span } from "../timeline.ts";
import { drawLimits, type Limit } from "./limits.ts";

export interface ChartProps {
  readonly points: readonly Point[];
  readonly span: Span;
  readonly intervalMs: number;
  readonly limits: readonly Limit[];
  onZoom(span: Span): void;
  /** The start of the interval that was clicked. */
  onPick(time: number): void;
}

const HEIGHT = 180;

function optionsFor(
  holder: HTMLElement,
  props: { current: ChartProps },
  onHover: (time: number | undefined) => void,
): uPlot.Options {
  // A canvas cannot use the style sheet's colours, so each is read as it is drawn.
  const colour = (name: string) => (): string => getComputedStyle(holder).getPropertyValue(name);
  const axis = {
    stroke: colour("--quiet"),
    grid: { stroke: colour("--grid"), width: 1 },
    ticks: { show: false },
    font: "11px system-ui",
  };
  const edge = { stroke: colour("--band-edge"), width: 0.5, points: { show: false } };
  const isAlone = (values: uPlot.AlignedData[number], index: number): boolean =>
    values[index] != null && values[index - 1] == null && values[index + 1] == null;
  return {
    width: holder.clientWidth,
    height: HEIGHT,
    ms: 1,
    legend: { show: false },
    scales: {
      x: { range: () => [props.current.span.from, props.current.span.to] },
      y: {
        range(_, min, max) {
          const values = [min, max, ...props.current.limits.map(({ value }) => value)].filter(
            (value) => value !== null,
          );
          return values.length > 0 ? uPlot.rangeNum(Math.min(...values), Math.max(...values), 0.1, true) : [0, 1];
        },
      },
    },
    axes: [
      { ...axis, size: 38, space: 70 },
      {
        ...axis,
        space: 22,
        size: (_, labels) => 18 + 6.5 * Math.max(3, ...(labels ?? []).map((label) => label.length)),
        values: (_, ticks) => ticks.map((tick) => formatValue(tick)),
      },
    ],
    series: [
      {},
      edge,
      edge,
      {
        stroke: colour("--accent"),
        width: 1.5,
        points: {
          size: 5,
          fill: colour("--accent"),
          filter: ({ data: [, , , means = []] }, _, sparse) =>
            sparse ? null : [...means.keys()].filter((index) => isAlone(means, index)),
        },
      },
    ],
    bands: [{ series: [1, 2], fill: colour("--band") }],
    cursor: {
      y: false,
      drag: { setScale: false, dist: 6 },
      points: { size: (_, series) => (series === 3 ? 7 : 0) },
      sync: { key: "device", setSeries: false },
    },
    hooks: {
      draw: [(plot) => drawLimits(plot, props.current.limits, colour("--bad")())],
      setCursor: [({ cursor, data }) => onHover(cursor.idx == null ? undefined : data[0][cursor.idx])],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width > 0 && plot.over.matches(":hover"))
            props.current.onZoom({ from: plot.posToVal(left, "x"), to: plot.posToVal(left + width, "x") });
        },
      ],
    },
  };
}

/** A line of means in a band from minimum to maximum, so that a spike survives any zoom. Drag to zoom in. */
export function Chart(props: ChartProps): JSX.Element {
  const { points, intervalMs } = props;
  const [holder, plot, latest] = [useRef<HTMLDivElement>(null), useRef<uPlot | undefined>(undefined), useRef(props)];
  const [hovered, setHovered] = useState<number | undefined>(undefined);
  latest.current = props;

  useLayoutEffect(() => {
    const element = holder.current as HTMLDivElement;
    const chart = new uPlot(optionsFor(element, latest, setHovered), [[], [], [], []], element);
    plot.current = chart;
    chart.over.addEventListener("click", () => {
      const time = chart.data[0][chart.cursor.idx ?? -1];
      if (time !== undefined) latest.current.onPick(time);
    });
    const resized = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    resized.observe(element);
    const [scheme, redraw] = [matchMedia("(prefers-color-scheme: dark)"), (): void => chart.redraw()];
    scheme.addEventListener("change", redraw);
    return () => {
      scheme.removeEventListener("change", redraw);
      resized.disconnect();
      chart.destroy();
    };
  }, []);

  const limits = props.limits.map(({ label }) => `. ${label}`).join("");
  useEffect(() => plot.current?.setData(columnsOf(points, intervalMs)), [points, intervalMs, limits]);

  const point = hovered === undefined ? undefined : points.find(({ time }) => Date.parse(time) === hovered);
  const range = (min: number, max: number): string => `${formatValue(min)} to ${formatValue(max)}`;
  const summary =
    points.length > 0
      ? range(Math.min(...points.map(({ min }) => min)), Math.max(...points.map(({ max }) => max)))
      : "No readings in this range";
  return (
    <>
      <p class="caption quiet">
        {point
          ? `${formatMoment(point.time)} · ${formatValue(point.mean)}${point.count > 1 ? ` · ${point.count} readings, ${range(point.min, point.max)}` : ""}`
          : summary}
      </p>
      <div class="chart" ref={holder} role="img" aria-label={`Chart: ${summary}${limits}`} />
    </>
  );
}
