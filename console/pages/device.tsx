import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { DescribedDevice } from "../../shared/devices/directory.ts";
import { compareNaturally } from "../../shared/text/strings.ts";
import { hrefOf, setQuery, splitForUrls } from "../address.ts";
import { type DeviceItem, downloadCsv, get, getAll, type ReadingItem } from "../api.ts";
import { useAction, useLoad } from "../hooks.ts";
import { searchFor } from "../names.ts";
import { Age, Await, Empty, Failure, PageHeading, Search } from "../parts/basics.tsx";
import { Changes } from "../parts/changes.tsx";
import { Firing } from "../parts/firing.tsx";
import { limitsOfSeries, useRules } from "../parts/limits.ts";
import { Metric } from "../parts/metric.tsx";
import { PayloadLink } from "../parts/payload-link.tsx";
import { RangeBar, REFRESH_MS, spanOf } from "../parts/range.tsx";
import { DetailsForm, TagLinks } from "../parts/tags.tsx";
import { loadPlots, longitudeOf } from "../plots.ts";
import { boundsOf } from "../timeline.ts";
import type { PageProps } from "./page.ts";

const METRICS_AT_ONCE = 16;

async function load(device: string, query: PageProps["query"], shown: number) {
  const [{ devices }, all] = await Promise.all([
    get<{ devices: DeviceItem[] }>("/v1/devices", { device }),
    getAll<ReadingItem>("/v1/latest", "readings", { device }),
  ]);
  const [item] = devices;
  if (!item) return null;
  const fits = searchFor(query.metric);
  const isState = ({ value }: ReadingItem): number => Number(typeof value !== "number");
  const matching = all
    .filter(({ metric }) => fits(metric))
    .sort((a, b) => isState(a) - isState(b) || compareNaturally(a.metric, b.metric));
  const first = matching.slice(0, shown);
  const drawn = [...new Set([...first, ...first.flatMap((latest) => longitudeOf(latest, matching) ?? [])])];
  const span = spanOf(devices, query);
  return { item, matching, more: matching.length - drawn.length, span, ...(await loadPlots(drawn, span)) };
}

export function DevicePage({ item: device = "", query, isAdmin }: PageProps): JSX.Element {
  const [shown, setShown] = useState(METRICS_AT_ONCE);
  const loaded = useLoad([query, shown], () => load(device, query, shown), {
    everyMs: query.from ? undefined : REFRESH_MS,
  });
  const rules = useRules();
  const download = useAction();
  const { item, matching = [], span } = loaded.data ?? {};
  const save = (): Promise<void> => {
    const groups = query.metric ? splitForUrls(matching.map(({ metric }) => metric)) : [undefined];
    return downloadCsv(
      device,
      "/v1/readings",
      groups.map((metric) => ({ device, metric, ...(span && boundsOf(span)) })),
    );
  };
  const [isEditing, setEditing] = useState(false);
  const described = useLoad(device, async () => {
    const { devices } = await get<{ devices: DescribedDevice[] }>("/v1/labels", { device });
    return devices[0] ?? { device };
  });
  const details = described.data ?? item;
  const about = (
    <span class="details">
      {details?.label && <span>{device}</span>}
      {item && (
        <span>
          Last heard <Age time={item.lastSeen} /> through{" "}
          <PayloadLink href={hrefOf("payloads", undefined, { source: item.source })}>{item.source}</PayloadLink>
        </span>
      )}
      <TagLinks tags={details?.tags} />
    </span>
  );
  const onSaved = (): void => {
    setEditing(false);
    described.reload();
  };
  const { range, from, to } = query;
  return (
    <>
      <PageHeading title={details?.label ?? device} about={about}>
        {isAdmin && (
          <button type="button" aria-expanded={isEditing} onClick={() => setEditing(!isEditing)}>
            Label and tags
          </button>
        )}
        <button
          type="button"
          disabled={matching.length === 0 || loaded.stale || download.busy}
          onClick={() => download.run(save)}
        >
          {download.busy ? "Downloading…" : "Download CSV"}
        </button>
        {isAdmin && (
          <a class="button" href={hrefOf("removals", undefined, { device, from, to })}>
            Remove readings…
          </a>
        )}
      </PageHeading>
      {isEditing && described.data && <DetailsForm device={device} details={described.data} onSaved={onSaved} />}
      <Firing device={device} />
      <Failure message={download.error} />
      <Await loaded={loaded}>
        {(data) =>
          data ? (
            <>
              <RangeBar devices={[data.item]} query={query} isDown={Boolean(loaded.error)}>
                {data.item.metrics.length > 6 && (
                  <Search
                    label="Search metrics"
                    value={query.metric ?? ""}
                    onChange={(text) => setQuery({ metric: text }, true)}
                  />
                )}
              </RangeBar>
              <div class={loaded.stale ? "metrics stale" : "metrics"}>
                {data.plots.map((plot) => (
                  <Metric
                    key={plot.latest.metric}
                    plot={plot}
                    span={data.span}
                    intervalMs={data.intervalMs}
                    limits={limitsOfSeries(rules, plot.latest, data.item)}
                    period={{ range, from, to }}
                    isAdmin={isAdmin}
                  />
                ))}
              </div>
              {data.more > 0 && (
                <button type="button" onClick={() => setShown(shown + METRICS_AT_ONCE)}>
                  Show more of the other {data.more} metrics
                </button>
              )}
              <p class="quiet small">
                A metric's name opens it in Explore. Drag across a chart to zoom, or click it to list its readings
                there. Times are in your zone.
              </p>
            </>
          ) : (
            <Empty title="This device has no readings">
              <p>
                It has not posted yet, or has another name now. <a href={hrefOf("devices")}>See the fleet</a>.
              </p>
            </Empty>
          )
        }
      </Await>
      {isAdmin && described.data && <Changes kind="device" name={device} version={described.data} />}
    </>
  );
}
