import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Combination, isAmount } from "../../shared/model/calculation.ts";
import type { Span } from "../../shared/model/chart-intervals.ts";
import { describeDevice } from "../../shared/model/device.ts";
import { hrefOf, setQuery, splitForUrls } from "../address.ts";
import { type DeviceItem, downloadCsv, getForDevices, type ReadingItem } from "../api.ts";
import { type CalculationChoice, labelOfLine, loadCalculated, parametersFor } from "../calculated.ts";
import { useAction, useLoad } from "../hooks.ts";
import { AddToDashboard } from "../parts/add-to-dashboard.tsx";
import { Await, Empty, Failure, PageHeading } from "../parts/basics.tsx";
import { CalculationFields } from "../parts/calculation.tsx";
import { Chart } from "../parts/chart.tsx";
import { COLOURS } from "../parts/chart-options.ts";
import { limitsOfSeries, useRules } from "../parts/limits.ts";
import type { PanelDraft } from "../parts/panel-form.tsx";
import { RangeBar, REFRESH_MS, spanOf, zoomTo } from "../parts/range.tsx";
import { SeriesPickers, useAllDevices } from "../parts/series-pickers.tsx";
import { StateStrip } from "../parts/states.tsx";
import { GpsTracks } from "../parts/track.tsx";
import { loadPlots, type Plot } from "../plots.ts";
import { boundsOf } from "../timeline.ts";
import type { PageProps } from "./page.ts";

const MAX_SERIES = 3 * COLOURS;

/** The calculation that an address asks for, if any. */
function choiceIn({ field, every, above, below, across, by }: PageProps["query"]): CalculationChoice | undefined {
  return field || every || across ? { field, every, above, below, across: across as Combination, by } : undefined;
}

async function loadReadings(names: readonly string[], metrics: readonly string[], span: Span) {
  const all = await getForDevices<ReadingItem>("/v1/latest", "readings", names, { metric: metrics });
  // Keep the order in which they were chosen, so that a new line does not change the colours of the others.
  all.sort(
    (a, b) =>
      metrics.indexOf(a.metric) - metrics.indexOf(b.metric) || names.indexOf(a.device) - names.indexOf(b.device),
  );
  return { count: all.length, span, ...(await loadPlots(all.slice(0, MAX_SERIES), span)) };
}

async function load(names: readonly string[], metrics: readonly string[], query: PageProps["query"]) {
  if (names.length === 0 || metrics.length === 0) return null;
  const devices = await getForDevices<DeviceItem>("/v1/devices", "devices", names);
  const span = spanOf(devices, query);
  const choice = choiceIn(query);
  if (!choice) return { devices, calculated: [], asBars: false, ...(await loadReadings(names, metrics, span)) };
  const asBars = isAmount(choice.field);
  const { lines, ...axis } = await loadCalculated({ device: names, metric: metrics }, choice, span, asBars);
  return { devices, plots: [] as Plot[], calculated: lines.slice(0, MAX_SERIES), asBars, count: lines.length, ...axis };
}

function Plots(props: NonNullable<Awaited<ReturnType<typeof load>>>): JSX.Element {
  const { devices, plots, calculated, asBars, span, intervalMs, count } = props;
  const more = count - MAX_SERIES;
  const rules = useRules();
  const itemOf = (name: string): DeviceItem | undefined => devices.find(({ device }) => device === name);
  // Devices in different shops may have the same label.
  const nameOf = (device: string): string => {
    const label = itemOf(device)?.label;
    return devices.some((other) => other.device !== device && other.label === label)
      ? describeDevice(device, label)
      : (label ?? device);
  };
  const labelOf = ({ device, metric }: ReadingItem): string => `${nameOf(device)} ${metric}`;
  const plain = plots
    .filter((plot) => plot.kind === "line")
    .map(({ latest, unit, points }) => {
      const limits = limitsOfSeries(rules, latest, itemOf(latest.device));
      return { label: labelOf(latest), scale: unit ?? latest.metric, unit, points, limits };
    });
  const lines = [
    ...plain,
    ...calculated.map((line) => ({
      ...line,
      label: labelOfLine(line, nameOf),
      scale: line.unit ?? line.metric,
      limits: [],
    })),
  ];
  const tracks = plots.filter((plot) => plot.kind === "track");
  return (
    <>
      {count === 0 && <Empty title="None of these devices has these metrics here" />}
      {more > 0 && <p class="notice warn">{`The first ${MAX_SERIES} series are drawn, and ${more} more are not.`}</p>}
      {lines.length > 0 && (
        <section class="card metric" aria-label="Chart">
          <Chart isLarge asBars={asBars} lines={lines} span={span} intervalMs={intervalMs} onZoom={zoomTo} />
        </section>
      )}
      {plots.map(
        (plot) =>
          plot.kind === "states" && (
            <section key={labelOf(plot.latest)} class="card metric" aria-label={labelOf(plot.latest)}>
              <h2>{labelOf(plot.latest)}</h2>
              <StateStrip points={plot.points} span={span} />
            </section>
          ),
      )}
      {tracks.length > 0 && (
        <section class="card metric" aria-label="Positions">
          <GpsTracks plots={tracks} />
          <ul class="legend">
            {tracks.map(({ latest }, index) => (
              <li key={labelOf(latest)}>
                <i class={`swatch line-${index % COLOURS}`} />
                <a class="plain" href={hrefOf("devices", latest.device)}>
                  {nameOf(latest.device)}
                </a>
              </li>
            ))}
          </ul>
        </section>
      )}
    </>
  );
}

export function ExplorePage({ query, lists, isAdmin }: PageProps): JSX.Element {
  const { device: names = [], metric: metrics = [] } = lists;
  const fleet = useAllDevices();
  const [isAdding, setIsAdding] = useState(false);
  const loaded = useLoad(lists, () => load(names, metrics, query), { everyMs: query.from ? undefined : REFRESH_MS });
  const span = loaded.data?.span;
  const download = useAction();
  const choice = choiceIn(query);
  const save = (shown: Span): Promise<void> =>
    choice
      ? downloadCsv("series", "/v1/series", [
          {
            device: names,
            metric: metrics,
            limit: undefined,
            ...parametersFor(choice, spanOf(loaded.data?.devices ?? [], query), isAmount(choice.field)),
          },
        ])
      : downloadCsv(
          "readings",
          "/v1/readings",
          splitForUrls(names).map((device) => ({ device, metric: metrics, ...boundsOf(shown) })),
        );
  const draftOf = (): PanelDraft => {
    const { plots = [] } = loaded.data ?? {};
    const areStates = plots.length > 0 && plots.every(({ kind }) => kind === "states");
    const show = areStates ? "states" : isAmount(choice?.field) ? "bars" : "lines";
    return { ...choice, show, device: names, metric: metrics, range: query.range === "all" ? undefined : query.range };
  };
  return (
    <>
      <PageHeading title="Explore" about="Any devices and metrics on one chart. Its address keeps the view">
        <button type="button" disabled={!span || download.busy} onClick={() => span && download.run(() => save(span))}>
          {download.busy ? "Downloading…" : "Download CSV"}
        </button>
        {isAdmin && (
          <button type="button" disabled={!loaded.data} aria-expanded={isAdding} onClick={() => setIsAdding(!isAdding)}>
            Add to dashboard
          </button>
        )}
      </PageHeading>
      {isAdding && <AddToDashboard draft={draftOf()} onCancel={() => setIsAdding(false)} />}
      <Await loaded={fleet}>
        {(all) =>
          !isAdding && (
            <div class="card">
              <SeriesPickers fleet={all} device={names} metric={metrics} onChange={setQuery} />
              {metrics.length > 0 && <CalculationFields choice={choice ?? {}} onChange={setQuery} />}
            </div>
          )
        }
      </Await>
      <Failure message={download.error} />
      <Await loaded={loaded}>
        {(data) =>
          data ? (
            <>
              <RangeBar devices={data.devices} query={query} isDown={Boolean(loaded.error)} withDates />
              <Plots {...data} />
            </>
          ) : (
            <Empty title="Choose one or more devices and metrics" />
          )
        }
      </Await>
    </>
  );
}
