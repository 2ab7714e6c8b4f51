import { matchesPattern } from "../text/pattern.ts";
import type { RuleSettings } from "./alert.ts";
import { compileSelector, type DeviceDetails } from "./device.ts";

export const SIDES = ["above", "below"] as const;

/** A threshold of a series, as a chart or a report shows it. */
export interface Limit {
  readonly side: (typeof SIDES)[number];
  readonly value: number;
  /** The rule that it comes from. A panel's own limit has none. */
  readonly rule?: string | undefined;
}

/** `Too warm: above -15`. */
export const describeLimit = ({ side, value, rule }: Limit): string => `${rule ? `${rule}: ` : ""}${side} ${value}`;

export const limitsIn = (settings: Partial<Record<Limit["side"], number>>, rule?: string): Limit[] =>
  SIDES.flatMap((side) => (settings[side] === undefined ? [] : { side, value: settings[side], rule }));

interface WatchedSeries extends DeviceDetails {
  readonly device: string;
  readonly metric: string;
  /** If they are not known, a rule for any source fits. */
  readonly sources?: readonly string[] | undefined;
}

/** The limits of the rules that watch a series. */
export function limitsOf(rules: readonly RuleSettings[], series: WatchedSeries): Limit[] {
  const fits = ({ device = "*", metric = "*", source = "*", tags }: RuleSettings): boolean =>
    matchesPattern(series.device, device) &&
    matchesPattern(series.metric, metric) &&
    compileSelector(tags)(series) &&
    (series.sources?.some((name) => matchesPattern(name, source)) ?? true);
  return rules.filter(fits).flatMap((rule) => limitsIn(rule, rule.name));
}
