import type uPlot from "uplot";
import type { RuleSettings } from "../../shared/model/alert.ts";
import { compileSelector } from "../../shared/model/device.ts";
import { matchesPattern } from "../../shared/text/pattern.ts";
import type { DeviceItem } from "../api.ts";
import { get, type RuleItem } from "../api.ts";
import { useLoad } from "../hooks.ts";

/** A threshold of a rule, as a chart shows it. */
export interface Limit {
  readonly value: number;
  readonly label: string;
}

export const useRules = (): readonly RuleItem[] =>
  useLoad("", () => get<{ alerts: RuleItem[] }>("/v1/alerts")).data?.alerts ?? [];

export function limitsOf(
  rules: readonly RuleSettings[],
  series: { device: string; metric: string },
  item: DeviceItem | undefined,
): Limit[] {
  const fits = ({ device = "*", metric = "*", source = "*", tags }: RuleSettings): boolean =>
    matchesPattern(series.device, device) &&
    matchesPattern(series.metric, metric) &&
    compileSelector(tags)(item ?? {}) &&
    (!item || matchesPattern(item.source, source));
  return rules.filter(fits).flatMap((rule) =>
    (["above", "below"] as const).flatMap((side) => {
      const value = rule[side];
      return value === undefined ? [] : { value, label: `${rule.name}: ${side} ${value}` };
    }),
  );
}

/**
 * The range for an axis: that of the data, and of the limits that are no further from it than the data is high. Room
 * temperatures of 20 to 22 take in a limit of 23, but one of 80 would flatten them. A flat line takes in what is within
 * a tenth of its value.
 */
export function rangeWithLimits(min: number, max: number, limits: readonly Limit[]): [min: number, max: number] {
  const reach = max - min || Math.abs(max) / 10;
  const near = limits.map(({ value }) => value).filter((value) => value >= min - reach && value <= max + reach);
  return [Math.min(min, ...near), Math.max(max, ...near)];
}

const LABEL_HEIGHT = 13;

/** A label's text, and the height of its limit in pixels. */
interface Label {
  readonly text: string;
  readonly y: number;
}

/**
 * Puts labels on lines of text that do not overlap, from the top down. `y` is the foot of each. A label that would
 * touch the one before joins its line.
 */
export function arrangeLabels(labels: readonly Label[], lineHeight: number): Label[] {
  const lines: Label[] = [];
  for (const { text, y } of labels.toSorted((a, b) => a.y - b.y)) {
    const last = lines.at(-1);
    if (last && y - last.y < lineHeight) lines[lines.length - 1] = { text: `${last.text}  ·  ${text}`, y: last.y };
    else lines.push({ text, y });
  }
  return lines;
}

/** Draws each limit as a dashed line. One that is off the axis only gets its label at that edge, with an arrow. */
export function drawLimits(plot: uPlot, limits: readonly (Limit & { scale: string })[], colour: string): void {
  const { ctx, bbox } = plot;
  const lineHeight = LABEL_HEIGHT * devicePixelRatio;
  const bottom = bbox.top + bbox.height;
  ctx.save();
  Object.assign(ctx, { strokeStyle: colour, fillStyle: colour, lineWidth: devicePixelRatio, textAlign: "left" });
  Object.assign(ctx, { textBaseline: "bottom", font: `${11 * devicePixelRatio}px system-ui` });
  ctx.setLineDash([5 * devicePixelRatio, 4 * devicePixelRatio]);
  const labels: Label[] = [];
  // Lines of several devices often share a limit.
  for (const { value, label, scale } of new Map(limits.map((limit) => [limit.scale + limit.label, limit])).values()) {
    const y = Math.round(plot.valToPos(value, scale, true)) + 0.5;
    const arrow = y < bbox.top ? "↑ " : y > bottom + 1 ? "↓ " : "";
    labels.push({ text: arrow + label, y: Math.min(Math.max(y - 2, lineHeight), bottom - 2) });
    if (arrow) continue;
    ctx.beginPath();
    ctx.moveTo(bbox.left, y);
    ctx.lineTo(bbox.left + bbox.width, y);
    ctx.stroke();
  }
  for (const { text, y } of arrangeLabels(labels, lineHeight)) ctx.fillText(text, bbox.left + 4, y);
  ctx.restore();
}
