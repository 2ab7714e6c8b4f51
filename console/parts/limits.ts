import type uPlot from "uplot";
import { describeLimit, type Limit, limitsOf } from "../../shared/model/limit.ts";
import { type DeviceItem, get, type RuleItem } from "../api.ts";
import { useLoad } from "../hooks.ts";

export const useRules = (): readonly RuleItem[] =>
  useLoad("", () => get<{ alerts: RuleItem[] }>("/v1/alerts")).data?.alerts ?? [];

export const limitsOfSeries = (
  rules: readonly RuleItem[],
  { device, metric }: { device: string; metric: string },
  item: DeviceItem | undefined,
): Limit[] => limitsOf(rules, { device, metric, tags: item?.tags, sources: item && [item.source] });

/**
 * Extends the range of the data to the limits that are near it, which means within `max - min`. The axis for 20 to 22
 * includes a limit of 23, but not one of 80, which would flatten the line. For a flat line, near means within a tenth
 * of its value.
 */
export function rangeWithLimits(min: number, max: number, limits: readonly Limit[]): [min: number, max: number] {
  const reach = max - min || Math.abs(max) / 10;
  const near = limits.map(({ value }) => value).filter((value) => value >= min - reach && value <= max + reach);
  return [Math.min(min, ...near), Math.max(max, ...near)];
}

/** A label's text, and the height of its limit in pixels. */
interface Label {
  readonly text: string;
  readonly y: number;
}

/**
 * Puts labels on lines of text that do not overlap, from the top down. `y` is the foot of each. A label that would
 * touch the one before joins its line.
 */
function arrangeLabels(labels: readonly Label[], lineHeight: number): Label[] {
  const lines: Label[] = [];
  for (const { text, y } of labels.toSorted((a, b) => a.y - b.y)) {
    const last = lines.at(-1);
    if (last && y - last.y < lineHeight) lines[lines.length - 1] = { text: `${last.text}  ·  ${text}`, y: last.y };
    else lines.push({ text, y });
  }
  return lines;
}

/** Draws each limit as a dashed line. One that is off the axis only gets its label at that edge, with an arrow. */
export function drawLimits(
  plot: uPlot,
  limits: readonly (Limit & { scale: string })[],
  colour: string,
  fontSize: number,
): void {
  const { ctx, bbox } = plot;
  const lineHeight = (fontSize + 2) * devicePixelRatio;
  const bottom = bbox.top + bbox.height;
  ctx.save();
  Object.assign(ctx, { strokeStyle: colour, fillStyle: colour, lineWidth: devicePixelRatio, textAlign: "left" });
  Object.assign(ctx, { textBaseline: "bottom", font: `${fontSize * devicePixelRatio}px system-ui` });
  ctx.setLineDash([5 * devicePixelRatio, 4 * devicePixelRatio]);
  const labels: Label[] = [];
  // Lines of several devices often share a limit.
  for (const limit of new Map(limits.map((one) => [one.scale + describeLimit(one), one])).values()) {
    const { value, scale } = limit;
    const y = Math.round(plot.valToPos(value, scale, true)) + 0.5;
    const arrow = y < bbox.top ? "↑ " : y > bottom + 1 ? "↓ " : "";
    labels.push({ text: arrow + describeLimit(limit), y: Math.min(Math.max(y - 2, lineHeight), bottom - 2) });
    if (arrow) continue;
    ctx.beginPath();
    ctx.moveTo(bbox.left, y);
    ctx.lineTo(bbox.left + bbox.width, y);
    ctx.stroke();
  }
  for (const { text, y } of arrangeLabels(labels, lineHeight)) ctx.fillText(text, bbox.left + 4, y);
  ctx.restore();
}
