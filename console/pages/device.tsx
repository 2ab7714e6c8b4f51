import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { parseDuration } from "../../shared/model/time.ts";
import { type Address, hrefOf, setQuery } from "../address.ts";
import { type DeviceItem, downloadCsv, get, getAll, type ReadingItem, type RuleItem, type Series } from "../api.ts";
import { formatMoment } from "../format.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Age, Await, Choice, Empty, Failure, Heading } from "../parts/basics.tsx";
import { Firing } from "../parts/firing.tsx";
import { limitsOf } from "../parts/limits.ts";
import { Metric } from "../parts/metric.tsx";
import { boundsOf, intervalFor, type Span } from "../timeline.ts";

const RANGES = ["15m", "1h", "24h", "7d", "30d", "365d", "all"];
const [POINTS, METRICS_AT_ONCE, REFRESH_MS, DAY] = [600, 16, 5000, 86_400_000];

/** The range to start with: a short one for a device that is new, and all of one that has stopped. */
function fittingRange({ firstReading, lastReading }: DeviceItem): string {
  if (Date.now() - Date.parse(lastReading) > DAY) return "all";
  return Date.now() - Date.parse(firstReading) < 900_000 ? "15m" : "24h";
}

function spanOf(item: DeviceItem, query: Address["query"]): Span & { range?: string } {
  const [from, to] = [Date.parse(query.from ?? ""), Date.parse(query.to ?? "")];
  if (from < to) return { from, to };
  const range = query.range ?? fittingRange(item);
  const [first, last] = [Date.parse(item.firstReading), Date.parse(item.lastReading)];
  const length = parseDuration(range);
  const margin = Math.max((last - first) / 200, 1000);
  if (!length) return { from: first - margin, to: last + margin, range };
  return {
    from: Date.now() - length / 1000,
    to: Math.max(Date.now(), Math.min(last, Date.now() + 60_000)) + length / 200_000,
    range,
  };
}

async function load(device: string, query: Address["query"], shown: number) {
  const [{ devices }, all] = await Promise.all([
    get<{ devices: DeviceItem[] }>("/v1/devices", { device }),
    getAll<ReadingItem>("/v1/latest", "readings", { device }),
  ]);
  const [item] = devices;
  if (!item) return null;
  const matching = all.filter(({ metric }) => metric.toLowerCase().includes(query.metric?.toLowerCase() ?? ""));
  const latest = matching
    .sort((a, b) => Number(typeof a.value === "string") - Number(typeof b.value === "string"))
    .slice(0, shown);
  const span = spanOf(item, query);
  const intervalMs = intervalFor(span, POINTS);
  const series: Series[] = [];
  for (let at = 0; at < latest.length; at += METRICS_AT_ONCE) {
    const metric = latest.slice(at, at + METRICS_AT_ONCE).map((reading) => reading.metric);
    const every = intervalMs < 1000 ? `${intervalMs}ms` : `${intervalMs / 1000}s`;
    series.push(
      ...(await get<{ series: Series[] }>("/v1/series", { device, metric, ...boundsOf(span), every })).series,
    );
  }
  return { item, latest, more: matching.length - latest.length, span, intervalMs, series };
}

function zoomTo({ from, to }: Span): void {
  const missing = Math.max(1000 - (to - from), 0) / 2;
  setQuery({ range: "", ...boundsOf({ from: Math.max(from - missing, -8e12), to: Math.min(to + missing, 8e12) }) });
}

/** Buttons that do what dragging does, for keyboards and phones. */
function Movers({ from, to }: Span): JSX.Element {
  const half = (to - from) / 2;
  const moves = [
    ["Earlier", "←", -half, -half],
    ["Zoom out", "−", -half, half],
    ["Zoom in", "+", half / 2, -half / 2],
    ["Later", "→", half, half],
  ] as const;
  return (
    <fieldset class="choice" aria-label="Move in time">
      {moves.map(([name, sign, start, end]) => (
        <button
          key={name}
          type="button"
          aria-label={name}
          title={name}
          onClick={() => zoomTo({ from: from + start, to: to + end })}
        >
          {sign}
        </button>
      ))}
    </fieldset>
  );
}

export function DevicePage({ item: device = "", query, isAdmin }: Address & { isAdmin: boolean }): JSX.Element {
  const [shown, setShown] = useState(METRICS_AT_ONCE);
  const isLive = query.from === undefined;
  const loaded = useLoad([query, shown], () => load(device, query, shown), {
    everyMs: isLive ? REFRESH_MS : undefined,
  });
  const rules = useLoad("", () => get<{ alerts: RuleItem[] }>("/v1/alerts")).data?.alerts ?? [];
  const download = useAction();
  const item = loaded.data?.item;
  const about = item && (
    <>
      Last heard <Age time={item.lastSeen} /> through{" "}
      <a href={hrefOf("payloads", undefined, { source: item.source })}>{item.source}</a>
    </>
  );
  return (
    <>
      <Heading title={device} about={about}>
        <button
          type="button"
          disabled={!loaded.data || download.busy}
          onClick={() =>
            download.run(() => downloadCsv(device, { device, ...(loaded.data && boundsOf(loaded.data.span)) }))
          }
        >
          {download.busy ? "Downloading…" : "Download CSV"}
        </button>
        {isAdmin && (
          <a class="button" href={hrefOf("removals", undefined, { device, from: query.from, to: query.to })}>
            Remove readings…
          </a>
        )}
      </Heading>
      <Firing device={device} />
      <Failure message={download.error} />
      <Await loaded={loaded}>
        {(data) =>
          data ? (
            <>
              <div class="row toolbar">
                <Choice
                  label="Range"
                  options={RANGES}
                  value={data.span.range}
                  onChange={(range) => setQuery({ range, from: "", to: "" })}
                />
                <Movers {...data.span} />
                <span class={isLive ? "quiet live" : "quiet"}>
                  {isLive ? "Live" : `${formatMoment(data.span.from)} to ${formatMoment(data.span.to)}`}
                </span>
                {data.item.metrics.length > 6 && (
                  <input
                    type="search"
                    class="end"
                    aria-label="Search metrics"
                    placeholder="Search metrics"
                    value={query.metric ?? ""}
                    onInput={(event) => setQuery({ metric: event.currentTarget.value }, true)}
                  />
                )}
              </div>
              <div class={loaded.stale ? "metrics stale" : "metrics"}>
                {data.latest.map((latest) => (
                  <Metric
                    key={latest.metric}
                    latest={latest}
                    points={seriesOf(data.series, latest)?.points ?? []}
                    span={data.span}
                    intervalMs={data.intervalMs}
                    limits={limitsOf(rules, latest, data.item.source)}
                    isAdmin={isAdmin}
                    onZoom={zoomTo}
                  />
                ))}
              </div>
              {data.more > 0 && (
                <button type="button" onClick={() => setShown(shown + METRICS_AT_ONCE)}>
                  Show more of the other {data.more} metrics
                </button>
              )}
              <p class="quiet small">
                Drag across a chart to zoom. Click one to list its readings there. Times are in your zone.
              </p>
            </>
          ) : (
            <Empty title="This device has no readings">
              <p>
                It may have another name now. <a href={hrefOf("devices")}>See the fleet</a>.
              </p>
            </Empty>
          )
        }
      </Await>
    </>
  );
}

/** A metric that has had several units is drawn in that of its newest reading. */
function seriesOf(all: readonly Series[], latest: Pick<Series, "metric" | "unit">): Series | undefined {
  const own = all.filter(({ metric }) => metric === latest.metric);
  return (
    own.find(({ unit }) => unit === latest.unit) ?? (latest.unit === undefined ? own[0] : own.find(({ unit }) => !unit))
  );
}
