// A dashboard for one month, with what an inspector asks: the range of each series, its time beyond a limit, and its gaps.
import type { AlertEvent } from "../model/alert.ts";
import type { Calculation } from "../model/calculation.ts";
import { isChart, type Panel, type PanelData, type ReportAlert, type ReportRow } from "../model/dashboard.ts";
import type { Limit } from "../model/limit.ts";
import { calculateIn } from "../query/calculate/calculate.ts";
import type { CalculationRequest } from "../query/calculate/points.ts";
import { Intervals } from "../query/intervals.ts";
import type { QueryResult } from "../query/page.ts";
import type { Reader } from "../query/reader.ts";
import type { ReadingItem } from "../query/reading-row.ts";
import { groupBy } from "../runtime/group-by.ts";
import { DAY, MILLISECOND, type Micros } from "../text/time.ts";
import { type DashboardRequest, inDashboardView, isAboutAny, readPanels } from "./dashboard-data.ts";
import type { Bounds } from "./panel-data.ts";
import {
  type DashboardContext,
  limitsFor,
  namerFor,
  orderFor,
  type Selection,
  selectSeries,
  showsOnlyNumbers,
  withNewestNumbers,
} from "./panel-series.ts";
import { isAboutOpen, pairEvents } from "./report-alerts.ts";

const MONTH = { months: 1 };
const ROWS_OF_A_PANEL = 500;

/** An alert that is firing in the month may have begun before it and ended after it. Its events are looked for this far. */
const ALERT_MARGIN = 31 * DAY;

export interface ReportRequest extends DashboardRequest {
  /** Such as `2026-03`. */
  readonly month: string;
  /** Loads the events of a period that the caller may see, the oldest first. */
  loadHistory(
    period: Bounds,
    isWanted: (event: AlertEvent) => boolean,
  ): Promise<{ events: AlertEvent[]; truncated: boolean }>;
}

export interface Report extends Bounds {
  /** Set if readings of the month have expired. The rows then cover the month from this time on. */
  readonly keptFrom: Micros | undefined;
  readonly panels: readonly PanelData[];
  readonly rows: readonly ReportRow[];
  readonly alerts: readonly ReportAlert[];
  /** There are more series or alerts than a report has room for. */
  readonly truncated: boolean;
}

function boundsOfMonth(month: string, timezone: string): Bounds {
  const middle = Date.parse(`${month}-15`) * MILLISECOND;
  const intervals = new Intervals(MONTH, timezone, [middle, middle]);
  return { from: intervals.startAt(middle), to: intervals.endAt(middle) };
}

const keyOf = ({ device, metric, unit }: { device?: string; metric: string; unit?: string | undefined }): string =>
  JSON.stringify([device, metric, unit]);

/** Calculates the month's one point for each series of a panel. */
async function calculateMonth(
  { view, filter }: Selection,
  month: Bounds,
  request: CalculationRequest,
  timezone: string,
) {
  const all = await calculateIn(view, { ...filter, ...month }, { ...request, every: MONTH, timezone });
  return all.map(({ points: [point], ...name }) => ({
    ...name,
    numberOf: (field: string) => (point?.[field] ?? null) as number | null,
  }));
}

const secondsField = ({ side }: Limit): Calculation => (side === "above" ? "secondsAbove" : "secondsBelow");

/** A series gets a row for each unit that it had in the month, and one with no numbers if it had no readings. */
async function rowsOf(
  panel: Panel,
  selection: Selection,
  month: Bounds,
  context: DashboardContext,
): Promise<ReportRow[]> {
  const { timezone, directory } = context;
  const totals = panel.field === "increase" || panel.field === "integral" ? [panel.field] : [];
  const request = { fields: ["longestGap", ...totals], gapBeforeFirst: true } as const;
  const calculated = await calculateMonth(selection, month, request, timezone);
  const found = groupBy(calculated, ({ device, metric }) => keyOf({ device, metric }));

  const beyond = new Map<string, Map<string, number | null>>();
  const secondsBeyond = async (limit: Limit, key: string): Promise<number | null> => {
    const [name, field] = [`${limit.side} ${limit.value}`, secondsField(limit)];
    if (!beyond.has(name)) {
      const all = await calculateMonth(selection, month, { fields: [field], [limit.side]: limit.value }, timezone);
      beyond.set(name, new Map(all.map((series) => [keyOf(series), series.numberOf(field)])));
    }
    return beyond.get(name)?.get(key) ?? null;
  };

  const nameOf = namerFor(selection.newest, directory);
  const rows: ReportRow[] = [];
  for (const newest of selection.newest) {
    const { device, metric } = newest;
    const isText = typeof newest.value === "string" && !showsOnlyNumbers(panel);
    const none = isText ? [] : [{ unit: newest.unit, numberOf: () => null }];
    for (const { unit, numberOf } of found.get(keyOf({ device, metric })) ?? none) {
      const limits: ReportRow["limits"][number][] = [];
      for (const limit of limitsFor(panel.across ? {} : panel, newest, selection, context))
        limits.push({ ...limit, seconds: await secondsBeyond(limit, keyOf({ device, metric, unit })) });
      rows.push({
        device,
        label: nameOf(device),
        metric,
        unit,
        count: numberOf("count") ?? 0,
        min: numberOf("min"),
        max: numberOf("max"),
        mean: numberOf("mean"),
        longestGap: numberOf("longestGap"),
        totals: totals.map((field) => ({ field, value: numberOf(field) })),
        limits,
      });
    }
  }
  return rows.sort(orderFor(panel));
}

/** A series that is in several panels has one row, with the totals and the limits of all. */
function joinRows(rows: readonly ReportRow[]): ReportRow[] {
  const distinct = <Item>(items: readonly Item[]): Item[] => [
    ...new Map(items.map((item) => [JSON.stringify(item), item])).values(),
  ];
  return [...groupBy(rows, keyOf).values()].map((same) => ({
    ...(same[0] as ReportRow),
    totals: distinct(same.flatMap(({ totals }) => totals)),
    limits: distinct(same.flatMap(({ limits }) => limits)),
  }));
}

/** The events around the month. An alert that they leave open is followed to its end, however late that is. */
async function eventsAround(
  month: Bounds,
  isWanted: (event: AlertEvent) => boolean,
  { loadHistory, now }: ReportRequest,
) {
  const to = month.to + ALERT_MARGIN;
  const near = await loadHistory({ from: month.from - ALERT_MARGIN, to }, isWanted);
  const isOpen = to <= now && isAboutOpen(near.events);
  if (!isOpen) return near;
  const later = await loadHistory({ from: to, to: now + DAY }, isOpen);
  return { events: [...near.events, ...later.events], truncated: near.truncated || later.truncated };
}

export function readReport(reader: Reader, request: ReportRequest): Promise<Report & QueryResult> {
  const { panels: all } = request.dashboard;
  const month = boundsOfMonth(request.month, request.timezone);
  return inDashboardView(reader, request, async (context) => {
    // A chart's own interval was chosen for its usual range.
    const charts = all.map((panel) => (isChart(panel.show) ? { ...panel, every: undefined } : undefined));
    const { panels } = await readPanels(charts, () => month, context);

    const { before: keptFrom = month.from } = context.view.table.expiry ?? {};
    const kept = { from: Math.min(Math.max(month.from, keptFrom), month.to), to: month.to };
    const [rows, series]: [ReportRow[], ReadingItem[]] = [[], []];
    let truncated = false;
    for (const panel of all) {
      const selection = await selectSeries(panel, context, ROWS_OF_A_PANEL);
      if (panel.show !== "states")
        rows.push(...(await rowsOf(panel, await withNewestNumbers(selection), kept, context)));
      series.push(...selection.newest);
      truncated ||= selection.truncated;
    }

    const isWanted = isAboutAny(series);
    const history = await eventsAround(month, isWanted, request);
    const alerts = pairEvents(history.events, context.firing.filter(isWanted), month);
    return {
      ...month,
      keptFrom: keptFrom > month.from ? keptFrom : undefined,
      panels,
      rows: joinRows(rows),
      alerts: alerts.map((alert) => ({ ...alert, label: context.directory.detailsOf(alert.device).label })),
      truncated: truncated || history.truncated,
    };
  });
}
