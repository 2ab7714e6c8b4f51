import { matchesPattern } from "../text/pattern.ts";
import type { Combination } from "./calculation.ts";
import { formatTags, type TagSelector } from "./device.ts";
import type { Limit } from "./limit.ts";
import type { Value } from "./reading.ts";
import { isLimited, type Rights } from "./token.ts";

export const PANEL_KINDS = ["lines", "bars", "states", "numbers", "table"] as const;
export type PanelKind = (typeof PANEL_KINDS)[number];

/** Whether a panel draws a span of time. The others show one current value for each series. */
export const isChart = (show: PanelKind): boolean => show !== "numbers" && show !== "table";

/** One query, and how it is shown. docs/reference/dashboards.md describes each field. */
export interface Panel {
  readonly title?: string | undefined;
  readonly show: PanelKind;
  readonly metric: string | readonly string[];

  /** A device must fit all of these three that are given. */
  readonly device?: string | readonly string[] | undefined;
  readonly devices?: string | undefined;
  readonly tags?: TagSelector | undefined;

  /** The field of /v1/series that is shown. By default a chart shows the mean, and a number the newest reading. */
  readonly field?: string | undefined;
  readonly every?: string | undefined;
  readonly above?: number | undefined;
  readonly below?: number | undefined;
  readonly across?: Combination | undefined;
  readonly by?: string | undefined;

  readonly range?: string | undefined;
  readonly wide?: boolean | undefined;
}

export interface Dashboard {
  readonly name: string;
  readonly title?: string | undefined;
  readonly range?: string | undefined;
  readonly refresh?: string | undefined;
  /** Patterns for the limited tokens that may see it. */
  readonly sharedWith?: readonly string[] | undefined;
  readonly panels: readonly Panel[];
}

export const DASHBOARD_DEFAULTS = { range: "24h", refresh: "1m" };

/** A list that may be written as its only item. */
export const asList = (names: string | readonly string[]): readonly string[] => [names].flat();

/**
 * A token without limits sees all dashboards. A limited one needs a pattern that fits its id, one of its tags or one of its
 * sources.
 *
 * @example `shop:*` shares a dashboard with the token of every shop, and `source:north` with those that may read that source.
 */
export function isSharedWith({ sharedWith = [] }: Dashboard, rights: Rights, tokenId = ""): boolean {
  const names = [tokenId, ...formatTags(rights.tags), ...formatTags({ source: rights.sources ?? [] })];
  return !isLimited(rights) || sharedWith.some((pattern) => names.some((name) => matchesPattern(name, pattern)));
}

export interface PanelPoint {
  readonly time: string;
  readonly value: Value;
  /** For the mean of one device's readings, their range. */
  readonly min?: number | undefined;
  readonly max?: number | undefined;
}

/** One line, strip, number or row of a panel. */
export interface PanelSeries {
  /** Left out if devices are combined. */
  readonly device?: string | undefined;
  /** For people: the device's label or else its name, or what the combined devices have in common. */
  readonly label: string;
  readonly metric: string;
  readonly unit?: string | undefined;
  /** The newest reading, or with a `field` its result for the current interval. Null if that has none. */
  readonly value: Value | null;
  /** The time of the newest reading. If devices are combined, that of the one which was heard longest ago. */
  readonly time: string;
  /** The names of the rules that are firing for it. */
  readonly firing: readonly string[];
  readonly limits: readonly Limit[];
  /** Empty unless the panel is a chart. */
  readonly points: readonly PanelPoint[];
}

export interface PanelData extends Pick<Panel, "show" | "field" | "wide"> {
  /** Its place in the dashboard's list. A limited token gets only the panels that have one of its devices. */
  readonly index: number;
  readonly title: string;
  /** The period and the intervals of its points, or the one interval of its calculated values. */
  readonly from?: string | undefined;
  readonly to?: string | undefined;
  readonly every?: string | undefined;
  readonly series: readonly PanelSeries[];
  /** More series fit its query than it has room for. */
  readonly truncated: boolean;
  /** Why its query was refused. The other panels are still answered. */
  readonly error?: string | undefined;
}

/** One series over a month. Its numbers are null if it has no reading in that time. */
export interface ReportRow extends Pick<PanelSeries, "label" | "metric" | "unit"> {
  readonly device: string;
  readonly count: number;
  readonly min: number | null;
  readonly max: number | null;
  readonly mean: number | null;
  /** In seconds. */
  readonly longestGap: number | null;
  /** The month's `increase` or `integral`, if a panel shows that of this series. */
  readonly totals: readonly { readonly field: string; readonly value: number | null }[];
  readonly limits: readonly (Limit & { readonly seconds: number | null })[];
}

/** One time that a rule fired, from its start to its end. */
export interface ReportAlert {
  readonly alert: string;
  readonly device: string;
  readonly label?: string | undefined;
  readonly metric: string | null;
  readonly value: Value | null;
  readonly unit?: string | undefined;
  /** Null if it began long before the month. */
  readonly firedAt: string | null;
  /** Null if it is still firing, or if no end was recorded. */
  readonly resolvedAt: string | null;
  readonly isFiring: boolean;
  readonly acknowledgements: readonly {
    readonly by: string;
    readonly note?: string | undefined;
    readonly time: string;
  }[];
}
