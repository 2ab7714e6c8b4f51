// Loads what the device page and Explore draw: numbers as lines, booleans and text as states, and positions as tracks.

import { intervalFor, type Span } from "../shared/model/chart-intervals.ts";
import type { QueryParameters } from "../shared/text/query-string.ts";
import { compareText } from "../shared/text/strings.ts";
import { splitForUrls } from "./address.ts";
import { get, type ReadingItem, type Series, type SeriesPoint, type StateSeries } from "./api.ts";
import { boundsOf } from "./timeline.ts";

export type GpsPosition = readonly [longitude: number, latitude: number, time: string];

/** Each plot has the newest reading of its metric. For a track, that is the latitude. */
export type Plot = { readonly latest: ReadingItem } & (
  | { readonly kind: "line"; readonly unit: string | undefined; readonly points: readonly SeriesPoint[] }
  | { readonly kind: "states"; readonly points: StateSeries["points"] }
  | { readonly kind: "track"; readonly longitude: ReadingItem; readonly places: readonly GpsPosition[] }
);

export type PlotOf<Kind extends Plot["kind"]> = Extract<Plot, { kind: Kind }>;

const POINTS = 600;

/** One response has room for this many series of that length. */
const METRICS_AT_ONCE = 16;

/** The longitude that belongs to a latitude, such as `gps.lon` for `gps.lat`. */
export function longitudeOf(
  { device, metric, value }: ReadingItem,
  all: readonly ReadingItem[],
): ReadingItem | undefined {
  const [, before, after] = /^(|.*[._ /-]|gps)lat(?:itude)?(|[_ {].*)$/i.exec(metric) ?? [];
  if (before === undefined || typeof value !== "number" || Math.abs(value) > 90) return undefined;
  const names = ["lon", "lng", "long", "longitude"].map((name) => `${before}${name}${after}`.toLowerCase());
  return all.find(
    (other) => other.device === device && names.includes(other.metric.toLowerCase()) && typeof other.value === "number",
  );
}

async function fetchSeries<Item>(
  path: string,
  wanted: readonly ReadingItem[],
  span: Span,
  intervalMs: number,
  more: QueryParameters = {},
): Promise<Item[]> {
  const every = intervalMs < 1000 ? `${intervalMs}ms` : `${intervalMs / 1000}s`;
  const asks = [...new Set(wanted.map(({ device }) => device))].flatMap((device) => {
    const metrics = wanted.flatMap((one) => (one.device === device ? one.metric : []));
    return splitForUrls(metrics).flatMap((group) =>
      Array.from({ length: Math.ceil(group.length / METRICS_AT_ONCE) }, (_, at) => ({
        device,
        metric: group.slice(at * METRICS_AT_ONCE, (at + 1) * METRICS_AT_ONCE),
      })),
    );
  });
  const series: Item[] = [];
  // Send only a few requests at a time, because the gateway limits the rate.
  for (let at = 0; at < asks.length; at += 4) {
    const answers = await Promise.all(
      asks.slice(at, at + 4).map((ask) => get<{ series: Item[] }>(path, { ...ask, ...boundsOf(span), every, ...more })),
    );
    series.push(...answers.flatMap((answer) => answer.series));
  }
  return series;
}

const sameAs =
  (reading: ReadingItem) =>
  (series: Pick<Series, "device" | "metric">): boolean =>
    series.device === reading.device && series.metric === reading.metric;

/** A metric that has had several units is drawn in the unit of its newest reading. If that has none, the last unit counts. */
function lineOf(all: readonly Series[], latest: ReadingItem): Pick<PlotOf<"line">, "unit" | "points"> {
  const endOf = ({ points }: Series): string => points.at(-1)?.time ?? "";
  const own = all.filter(sameAs(latest)).sort((a, b) => compareText(endOf(b), endOf(a)));
  const series =
    own.find(({ unit }) => unit === latest.unit) ??
    (latest.unit === undefined ? own[0] : own.find(({ unit }) => !unit));
  return { unit: series?.unit ?? latest.unit, points: series?.points ?? [] };
}

/** A receiver without a fix often reports 0, 0, which is skipped. */
function placesOf(latitudes: StateSeries["points"], longitudes: StateSeries["points"]): GpsPosition[] {
  const byTime = new Map(longitudes.map(({ time, value }) => [time, value]));
  return latitudes.flatMap(({ time, value: latitude }): GpsPosition[] => {
    const longitude = byTime.get(time);
    const isPlace = typeof longitude === "number" && typeof latitude === "number" && Math.abs(latitude) <= 90;
    return isPlace && (longitude !== 0 || latitude !== 0) ? [[longitude, latitude, time]] : [];
  });
}

/** Loads the plots of some metrics, given by their newest readings. A latitude and its longitude make one plot. */
export async function loadPlots(
  newest: readonly ReadingItem[],
  span: Span,
): Promise<{ plots: Plot[]; intervalMs: number }> {
  const intervalMs = intervalFor(span, POINTS);
  const longitudes = new Map(newest.map((latest) => [latest, longitudeOf(latest, newest)]));
  const paired = new Set(longitudes.values());
  const isLine = (latest: ReadingItem): boolean =>
    typeof latest.value === "number" && !longitudes.get(latest) && !paired.has(latest);
  // A numeric metric whose latest value is a text such as "ERR" still gets its line.
  const [lines, states] = await Promise.all([
    fetchSeries<Series>(
      "/v1/series",
      newest.filter((latest) => isLine(latest) || typeof latest.value === "string"),
      span,
      intervalMs,
    ),
    fetchSeries<StateSeries>(
      "/v1/states",
      newest.filter((latest) => !isLine(latest)),
      span,
      intervalMs,
      { previous: "true" },
    ),
  ]);
  const statesOf = (latest: ReadingItem): StateSeries["points"] => states.find(sameAs(latest))?.points ?? [];
  const statesInSpan = (latest: ReadingItem): StateSeries["points"] =>
    statesOf(latest).filter(({ time }) => Date.parse(time) >= span.from);
  const plots = newest.flatMap((latest): Plot[] => {
    const longitude = longitudes.get(latest);
    const line = lineOf(lines, latest);
    if (paired.has(latest)) return [];
    if (longitude)
      return [{ kind: "track", latest, longitude, places: placesOf(statesInSpan(latest), statesInSpan(longitude)) }];
    const texts = statesInSpan(latest).filter(({ value }) => typeof value === "string");
    return [
      isLine(latest) || line.points.length > texts.length
        ? { kind: "line", latest, ...line }
        : { kind: "states", latest, points: statesOf(latest) },
    ];
  });
  return { plots, intervalMs };
}
