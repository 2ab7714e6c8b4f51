import uPlot from "uplot";
import type { Span } from "../../shared/model/chart-intervals.ts";
import type { Limit } from "../../shared/model/limit.ts";
import { formatTicks, formatValue } from "../format.ts";
import type { ChartPoint } from "../timeline.ts";
import { drawLimits, rangeWithLimits } from "./limits.ts";

export interface Line {
  readonly label: string;
  /** Lines with the same scale share an axis. */
  readonly scale: string;
  readonly unit?: string | undefined;
  readonly points: readonly ChartPoint[];
  readonly limits: readonly Limit[];
}

export interface ChartProps {
  readonly lines: readonly Line[];
  readonly span: Span;
  readonly intervalMs: number;
  readonly isLarge?: boolean;
  /** Each point is a bar over its interval. The bars of several lines stand side by side. */
  readonly asBars?: boolean;
  /** Called with the span that was dragged over. */
  onZoom?(span: Span): void;
  /** Called with the start of the interval that was clicked. */
  onPick?(time: number): void;
}

export const COLOURS = 8;

/** uPlot's first series is the times. After it, each line has three series: its maxima, its minima and its means. */
const isMean = (series: number): boolean => series % 3 === 0;

const isAlone = (values: uPlot.AlignedData[number] = [], index: number): boolean => {
  const beside = (step: number): unknown => {
    let at = index + step;
    while (at >= 0 && at < values.length && values[at] === undefined) at += step;
    return values[at];
  };
  return values[index] != null && beside(-1) == null && beside(1) == null;
};

/** Draws the bars of one of `count` lines. Together they fill four fifths of each interval. */
function barsAt(index: number, count: number, intervalMs: () => number): uPlot.Series.PathBuilder | undefined {
  const width = (): number => (0.8 * intervalMs()) / count;
  const starts = ({ data }: uPlot): number[] => Array.from(data[0], (time) => time + width() * (count / 8 + index));
  return uPlot.paths.bars?.({
    align: 1,
    disp: { x0: { unit: 1, values: starts }, size: { unit: 1, values: () => [width()] } },
  });
}

export function optionsFor(
  holder: HTMLElement,
  props: { current: ChartProps },
  onHover: (time: number | undefined) => void,
): uPlot.Options {
  // A canvas cannot use CSS colours directly, so each is looked up when it is drawn.
  const colour =
    (name: string, alpha = "") =>
    (): string =>
      getComputedStyle(holder).getPropertyValue(name) + alpha;
  const { lines, asBars } = props.current;
  const scales = [...new Set(lines.map(({ scale }) => scale))];
  const keyOf = (scale: string): string => `y${scales.indexOf(scale)}`;
  const limitsOn = (scale: string): Limit[] =>
    props.current.lines.flatMap((line) => (line.scale === scale ? line.limits : []));
  // A wall screen has larger text.
  const fontSize = Math.max(11, Math.round(0.78 * Number.parseFloat(getComputedStyle(holder).fontSize)));
  const axis = {
    stroke: colour("--quiet"),
    grid: { stroke: colour("--grid"), width: 1 },
    ticks: { show: false },
    font: `${fontSize}px system-ui`,
  };

  const scaleOf = (scale: string): uPlot.Scale => ({
    range(_, min, max) {
      if (min === null || max === null) return [0, 1];
      const [low, high] = asBars ? [Math.min(min, 0), Math.max(max, 0)] : [min, max];
      return uPlot.rangeNum(...rangeWithLimits(low, high, limitsOn(scale)), 0.1, true);
    },
  });
  const axisOf = (scale: string, index: number): uPlot.Axis => ({
    ...axis,
    ...(scales.length > 1 && { label: scale, labelSize: fontSize + 5, labelFont: axis.font }),
    scale: keyOf(scale),
    // On a phone, more axes would leave no room for the lines. The legend gives the range of each line.
    show: index < Math.max(2, holder.clientWidth / 200),
    side: index % 2 ? 1 : 3,
    grid: { ...axis.grid, show: index === 0 },
    space: 2.4 * fontSize,
    size: (_, labels) => 14 + 0.6 * fontSize * Math.max(3, ...(labels ?? []).map((label) => label.length)),
    values: (_, ticks) => ticks.map((tick) => formatValue(tick)),
  });
  const seriesOf = (line: Line, index: number): uPlot.Series[] => {
    const scale = keyOf(line.scale);
    const own = `--line-${index % COLOURS}`;
    if (asBars) {
      const unseen = { scale, paths: () => null, points: { show: false } };
      const paths = barsAt(index, lines.length, () => props.current.intervalMs);
      return [unseen, unseen, { ...unseen, paths, width: 0, fill: colour(own, index < COLOURS ? "" : "77") }];
    }
    const edge = { scale, stroke: colour(own, "55"), width: 0.5, points: { show: false } };
    const filter: uPlot.Series.Points.Filter = ({ data }, series, sparse) =>
      sparse ? null : [...(data[series]?.keys() ?? [])].filter((at) => isAlone(data[series], at));
    const dash = index < COLOURS ? undefined : [6, 3 * Math.floor(index / COLOURS)];
    return [
      edge,
      edge,
      { scale, stroke: colour(own), width: 1.5, dash, points: { size: 5, fill: colour(own), filter } },
    ];
  };

  return {
    width: holder.clientWidth,
    height: holder.clientHeight,
    ms: 1,
    legend: { show: false },
    scales: {
      x: { range: () => [props.current.span.from, props.current.span.to] },
      ...Object.fromEntries(scales.map((scale) => [keyOf(scale), scaleOf(scale)])),
    },
    axes: [
      {
        ...axis,
        size: 3.5 * fontSize,
        space: 7.3 * fontSize,
        values: (_, ticks, __, ___, step) => formatTicks(ticks, step),
      },
      ...scales.map(axisOf),
    ],
    series: [{}, ...lines.flatMap(seriesOf)],
    bands: (asBars ? [] : lines).map((_, index) => ({
      series: [3 * index + 1, 3 * index + 2],
      fill: colour(`--line-${index % COLOURS}`, "26"),
    })),
    cursor: {
      y: false,
      drag: { x: Boolean(props.current.onZoom), setScale: false, dist: 6 },
      points: { size: (_, series) => (isMean(series) && !asBars ? 7 : 0) },
      sync: { key: "page", setSeries: false },
    },
    hooks: {
      draw: [
        (plot) => {
          const limits = scales.flatMap((scale) => limitsOn(scale).map((limit) => ({ ...limit, scale: keyOf(scale) })));
          drawLimits(plot, limits, colour("--bad")(), fontSize);
        },
      ],
      setCursor: [
        (plot) => {
          const { cursor, data } = plot;
          if (cursor.idx == null) return onHover(undefined);
          // A bar's time is at its left edge, so the nearest time may be that of the next bar.
          const isNext = asBars && (data[0][cursor.idx] as number) > plot.posToVal(cursor.left ?? 0, "x");
          onHover(data[0][cursor.idx - (isNext ? 1 : 0)]);
        },
      ],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width > 0 && plot.over.matches(":hover"))
            props.current.onZoom?.({ from: plot.posToVal(left, "x"), to: plot.posToVal(left + width, "x") });
        },
      ],
    },
  };
}
