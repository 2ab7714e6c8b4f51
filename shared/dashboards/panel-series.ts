// Finds the series of a panel, with their newest readings. A limited token's view has only its own devices, so the same
// panel gives each shop other series.
import type { DeviceDirectory } from "../devices/directory.ts";
import type { AlertEvent, RuleSettings } from "../model/alert.ts";
import type { Combination } from "../model/calculation.ts";
import { asList, isChart, type Panel, type PanelSeries } from "../model/dashboard.ts";
import { describeDevice, tagOf } from "../model/device.ts";
import { type Limit, limitsIn, limitsOf } from "../model/limit.ts";
import { findSeries } from "../query/arrays/catalog.ts";
import { type IndexEntry, seriesKey } from "../query/arrays/series.ts";
import type { ReadingFilter } from "../query/filter.ts";
import { findLastBefore } from "../query/last-before.ts";
import { latestIn } from "../query/latest.ts";
import { type ReadingItem, toReadingItem } from "../query/reading-row.ts";
import type { TableView } from "../query/view.ts";
import { groupBy } from "../runtime/group-by.ts";
import { compareNaturally, compareText, shorten } from "../text/strings.ts";

/** What all panels of one request share. `rules` and `firing` are those that the caller may see. */
export interface DashboardContext {
  readonly view: TableView;
  readonly directory: DeviceDirectory;
  readonly rules: readonly RuleSettings[];
  readonly firing: readonly AlertEvent[];
  readonly timezone: string;
}

export const filterOf = ({ device, devices, tags, metric }: Panel): ReadingFilter => ({
  devices: device === undefined ? undefined : asList(device),
  devicePattern: devices,
  tags,
  metrics: asList(metric),
});

/** The series that a panel's query covers. */
export interface Selection {
  /** A view of the panel's devices. */
  readonly view: TableView;
  /** Covers these series, and few others. */
  readonly filter: ReadingFilter;
  /** The newest reading of each series. */
  readonly newest: readonly ReadingItem[];
  readonly truncated: boolean;
  /** By `seriesKey`, the sources that have written a series. They are only looked up if a rule names a source. */
  readonly writers: ReadonlyMap<string, readonly IndexEntry[]>;
}

/** Finds up to `most` of the series that a panel's query covers. */
export async function selectSeries(panel: Panel, context: DashboardContext, most: number): Promise<Selection> {
  const filter = filterOf(panel);
  const view = context.view.forGroup(filter, context.directory);
  const { items: newest, next } = await latestIn(view, filter, { limit: most, after: undefined });
  const devices = next ? [...new Set(newest.map(({ device }) => device))] : filter.devices;
  const needsWriters = context.rules.some(({ source }) => source);
  const entries = needsWriters ? await findSeries(view, { devices, metrics: filter.metrics }) : [];
  const writers = groupBy(entries, ({ key }) => key);
  return { view, filter: { ...filter, devices }, newest, truncated: next !== undefined, writers };
}

export const showsOnlyNumbers = ({ show, field, across }: Panel): boolean =>
  show === "lines" || show === "bars" || field !== undefined || across !== undefined;

/**
 * Replaces a newest reading that is text, such as a probe's "error", with the newest number or boolean of its series. A
 * calculation then has the right unit, and its age shows that the numbers have stopped.
 */
export async function withNewestNumbers(selection: Selection): Promise<Selection> {
  const { view, newest } = selection;
  const texts = newest.filter(({ value }) => typeof value === "string");
  if (texts.length === 0) return selection;
  const keys = new Set(texts.map(seriesKey));
  const names = { devices: [...new Set(texts.map(({ device }) => device))], metrics: selection.filter.metrics };
  const series = (await findSeries(view, names)).filter(({ key }) => keys.has(key));
  const end = series.reduce((time, entry) => Math.max(time, entry.newest + 1), -Infinity);
  const numbers = await findLastBefore(view, series, end, { where: "type <> 'text'" });
  const numberOf = (reading: ReadingItem): ReadingItem => {
    const row = numbers.get(seriesKey(reading));
    return row ? toReadingItem(row) : reading;
  };
  return { ...selection, newest: newest.map(numberOf) };
}

const MAX_SERIES = { chart: 24, values: 100, combined: 10_000 };
const LONGEST_TEXT = 100;

export const maxSeriesOf = ({ show, across }: Panel): number =>
  across ? MAX_SERIES.combined : isChart(show) ? MAX_SERIES.chart : MAX_SERIES.values;

/** Whether an event is about a series. An event without a metric, such as a silence, is about all of its device's. */
export const isAbout = (
  event: Pick<AlertEvent, "device" | "metric">,
  series: Pick<ReadingItem, "device" | "metric">,
): boolean => event.device === series.device && (event.metric ?? series.metric) === series.metric;

/** The limits of a series: the panel's own, and those of the rules that watch it. */
export function limitsFor(
  panel: Pick<Panel, "above" | "below">,
  { device, metric }: ReadingItem,
  { writers }: Selection,
  { directory, rules }: DashboardContext,
): Limit[] {
  const sources = writers.get(seriesKey({ device, metric }))?.map(({ source }) => source);
  return [...limitsIn(panel), ...limitsOf(rules, { device, metric, sources, ...directory.detailsOf(device) })];
}

/** Returns a function that names a device. Devices in different shops may have the same label, and then keep their names. */
export function namerFor(readings: readonly ReadingItem[], directory: DeviceDirectory): (device: string) => string {
  const labelOf = (device: string): string | undefined => directory.detailsOf(device).label;
  const sharing = groupBy(new Set(readings.map(({ device }) => device)), labelOf);
  return (device) => {
    const label = labelOf(device);
    return label !== undefined && sharing.get(label)?.length === 1 ? label : describeDevice(device, label);
  };
}

/** Orders series by their label, and those of one device as the panel lists its metrics. */
export function orderFor(panel: Panel): (a: Pick<PanelSeries, "label" | "metric">, b: typeof a) => number {
  const metrics = asList(panel.metric);
  return (a, b) => compareNaturally(a.label, b.label) || metrics.indexOf(a.metric) - metrics.indexOf(b.metric);
}

function combine(values: readonly number[], how: Combination): number | null {
  if (values.length === 0) return null;
  if (how === "min" || how === "max") return Math[how](...values);
  return values.reduce((sum, value) => sum + value) / (how === "mean" ? values.length : 1);
}

/** A series before anything is calculated for it. `owner` is its device, or with `by` its value of that tag. */
export type OwnedSeries = PanelSeries & { readonly owner: string | undefined };

export function describeSeries(panel: Panel, all: Selection, context: DashboardContext): OwnedSeries[] {
  const { newest } = all;
  const { across, by } = panel;
  const { directory } = context;
  const nameOf = namerFor(newest, directory);
  const firingOf = groupBy(context.firing, ({ device }) => device);
  const ownerOf = ({ device }: ReadingItem): string | undefined =>
    across ? by && tagOf(directory.detailsOf(device), by) : device;
  const groups = groupBy(newest, (reading) => JSON.stringify([ownerOf(reading), reading.metric, reading.unit]));

  const series = [...groups.values()].map((members): OwnedSeries => {
    const first = members[0] as ReadingItem;
    const { device, metric, unit, value } = first;
    const firing = members.flatMap(
      (member) => firingOf.get(member.device)?.filter((event) => isAbout(event, member)) ?? [],
    );
    const common = {
      owner: ownerOf(first),
      metric,
      unit,
      time: members.map(({ time }) => time).sort(compareText)[0] as string,
      firing: [...new Set(firing.map(({ alert }) => alert))],
      points: [],
    };
    if (!across) {
      const shown = typeof value === "string" ? shorten(value, LONGEST_TEXT) : value;
      return { ...common, device, label: nameOf(device), value: shown, limits: limitsFor(panel, first, all, context) };
    }
    const numbers = members.flatMap((member) => (typeof member.value === "string" ? [] : Number(member.value)));
    const label = common.owner ?? (by ? `No ${by}` : "All devices");
    return { ...common, label, value: combine(numbers, across), limits: limitsIn(panel) };
  });
  return series.sort(orderFor(panel));
}
