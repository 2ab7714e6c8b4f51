import * as v from "valibot";
import { BASIC_FIELDS, CALCULATIONS, COMBINATIONS, isCalculation } from "../../../shared/model/calculation.ts";
import { lengthOf } from "../../../shared/model/chart-intervals.ts";
import {
  DASHBOARD_DEFAULTS,
  type Dashboard,
  isChart,
  PANEL_KINDS,
  type Panel,
} from "../../../shared/model/dashboard.ts";
import { isShortLine } from "../../../shared/model/device.ts";
import { parseInterval } from "../../../shared/query/intervals.ts";
import { DAY, MINUTE, type Micros, parseDuration, SECOND } from "../../../shared/text/time.ts";
import { TagNameSchema, TagSelectorSchema } from "./device-schemas.ts";

const MAX = { panels: 24, metrics: 24, devices: 100, intervals: 2000 };

export const DashboardNameSchema = v.pipe(
  v.string(),
  v.regex(/^[a-z0-9][a-z0-9_-]{0,63}$/, "must be up to 64 of a-z, 0-9, _ and -. The title can be any text"),
);

const TitleSchema = v.pipe(v.string(), v.check(isShortLine, "must be one line of up to 100 characters"));
const NameSchema = v.pipe(v.string(), v.minLength(1), v.maxLength(256));

const names = (most: number) =>
  v.union(
    [NameSchema, v.pipe(v.array(NameSchema), v.minLength(1), v.maxLength(most))],
    "must be a name, or a list of names",
  );

const length = (least: Micros, most: Micros, rule: string) =>
  v.pipe(
    v.string(),
    v.check((text) => (parseDuration(text) ?? 0) >= least && (parseDuration(text) ?? 0) <= most, rule),
  );

const RangeSchema = length(MINUTE, 3660 * DAY, "must be a length from 1m to 3660d, such as 24h or 7d");
const LimitSchema = v.pipe(v.number(), v.finite());

const PanelSchema = v.strictObject({
  title: v.optional(TitleSchema),
  show: v.picklist(PANEL_KINDS),
  metric: names(MAX.metrics),
  device: v.optional(names(MAX.devices)),
  devices: v.optional(v.pipe(NameSchema, v.description("A pattern of names, in which `*` is any text"))),
  tags: v.optional(TagSelectorSchema),
  field: v.optional(
    v.pipe(
      v.string(),
      v.check(
        (field) => BASIC_FIELDS.includes(field) || isCalculation(field),
        `must be one of ${[...BASIC_FIELDS, ...CALCULATIONS].join(", ")}, or a percentile such as p95`,
      ),
    ),
  ),
  every: v.optional(
    v.pipe(
      v.string(),
      v.check((text) => parseInterval(text) !== undefined, "must be a length such as 10m, 1h, 1d, 1w or 1mo"),
    ),
  ),
  above: v.optional(LimitSchema),
  below: v.optional(LimitSchema),
  across: v.optional(v.picklist(COMBINATIONS)),
  by: v.optional(TagNameSchema),
  range: v.optional(RangeSchema),
  wide: v.optional(v.boolean()),
});

export const DASHBOARD_SETTINGS = {
  title: v.optional(TitleSchema),
  range: v.optional(RangeSchema),
  refresh: v.optional(length(5 * SECOND, DAY, "must be a length from 5s to 1d")),
  sharedWith: v.optional(
    v.pipe(
      v.array(
        v.pipe(
          NameSchema,
          v.regex(
            /^(?:\*|[\da-f]{16}|[^:]+:.+)$/,
            "must be *, a tag such as shop:*, source:NAME, or the id of a token",
          ),
        ),
      ),
      v.maxLength(100),
      v.description("The limited tokens that see it: `*`, `shop:*`, `shop:north`, `source:NAME`, or a token's id"),
    ),
  ),
  panels: v.pipe(v.array(PanelSchema), v.maxLength(MAX.panels)),
};

export const DashboardSchema = v.strictObject({ name: DashboardNameSchema, ...DASHBOARD_SETTINGS });

/** Says which of a panel's fields do not fit together, if any. */
export function findPanelFault(panel: Panel, dashboard: Pick<Dashboard, "range">): string | undefined {
  const { show, field, every, across, range = dashboard.range ?? DASHBOARD_DEFAULTS.range } = panel;
  const faults = [
    show === "states" && (field ?? every ?? across) && "States take no `field`, `every` or `across`.",
    !isChart(show) && every && !field && "The newest reading has no interval. Give a `field`, or leave out `every`.",
    !isChart(show) && panel.range && "Only a chart takes a `range`. To calculate over a period, give `every`.",
    field === "secondsAbove" && panel.above === undefined && "`secondsAbove` needs the limit `above`.",
    field === "secondsBelow" && panel.below === undefined && "`secondsBelow` needs the limit `below`.",
    panel.by !== undefined && !across && "`by` goes with `across`, which says how to combine the devices.",
    field === "direction" && (across ?? "mean") !== "mean" && "Directions can only be combined by their mean.",
    isChart(show) &&
      every &&
      lengthOf(range) > MAX.intervals * lengthOf(every) &&
      `${range} has more than ${MAX.intervals} intervals of ${every}. Choose a longer \`every\`, or leave it out.`,
  ];
  return faults.find(Boolean) || undefined;
}
