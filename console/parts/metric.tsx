import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import type { Span } from "../../shared/model/chart-intervals.ts";
import type { Limit } from "../../shared/model/limit.ts";
import type { QueryParameters } from "../../shared/text/query-string.ts";
import { hrefOf } from "../address.ts";
import { get, type ReadingItem } from "../api.ts";
import { formatMoment, formatPosition, formatValue } from "../format.ts";
import { useLoad } from "../hooks.ts";
import type { Plot } from "../plots.ts";
import { boundsOf } from "../timeline.ts";
import { Age, Await, DataTable } from "./basics.tsx";
import { Chart } from "./chart.tsx";
import { PayloadLink, SeesPayloads } from "./payload-link.tsx";
import { zoomTo } from "./range.tsx";
import { StateStrip } from "./states.tsx";
import { GpsTracks } from "./track.tsx";

const LISTED = 8;

function Readings({ latest: { device, metric }, span }: { latest: ReadingItem; span: Span }): JSX.Element {
  const [cursor, setCursor] = useState<string | undefined>(undefined);
  const [parameters] = useState({ device, metric, ...boundsOf(span), limit: LISTED });
  const seesPayloads = useContext(SeesPayloads);
  const page = useLoad(cursor, () =>
    get<{ readings: ReadingItem[]; next: string | null }>("/v1/readings", { ...parameters, cursor }),
  );
  return (
    <Await loaded={page}>
      {({ readings, next }) => (
        <>
          <DataTable head={["Time", "Value", seesPayloads ? "From" : ""]}>
            {readings.map(({ time, value, unit, payload }) => (
              <tr key={time + payload}>
                <td title={time}>{formatMoment(time)}</td>
                <td class="wrap">{`${value} ${unit ?? ""}`}</td>
                <td>{seesPayloads && <a href={hrefOf("payloads", payload)}>payload</a>}</td>
              </tr>
            ))}
          </DataTable>
          {next && (
            <button type="button" class="small" onClick={() => setCursor(next)}>
              Later readings
            </button>
          )}
        </>
      )}
    </Await>
  );
}

interface MetricProps {
  readonly plot: Plot;
  readonly span: Span;
  readonly intervalMs: number;
  readonly limits: readonly Limit[];
  /** The time range from the address, for the link to Explore. */
  readonly period: QueryParameters;
  readonly isAdmin: boolean;
}

/** One metric of a device: its newest value, its chart, and the readings at a time that was clicked in the chart. */
export function Metric({ plot, span, intervalMs, limits, period, isAdmin }: MetricProps): JSX.Element {
  const [picked, setPicked] = useState<number | undefined>(undefined);
  const { latest } = plot;
  const { device, metric, value, unit, payload, time } = latest;
  const ruleKind = plot.kind === "states" ? "state" : undefined;
  const metrics = plot.kind === "track" ? [metric, plot.longitude.metric] : [metric];
  return (
    <section class="card metric" aria-label={metrics.join(", ")}>
      <div class="row spread">
        <h2>
          <a href={hrefOf("explore", undefined, { device, metric: metrics, ...period })}>{metrics.join(", ")}</a>
        </h2>
        <div class="row">
          <span class="latest">
            <span class="quiet small">
              Latest, <Age time={time} />
            </span>{" "}
            <PayloadLink class="value" href={hrefOf("payloads", payload)} title="Opens its payload">
              {plot.kind === "track"
                ? formatPosition(Number(value), Number(plot.longitude.value))
                : formatValue(value, unit)}
            </PayloadLink>
          </span>
          <button
            type="button"
            class="small"
            aria-expanded={picked !== undefined}
            onClick={() => setPicked(picked === undefined ? span.from : undefined)}
          >
            Readings
          </button>
          {isAdmin && plot.kind !== "track" && (
            <a class="button small" href={hrefOf("alerts", "new", { device, metric, kind: ruleKind })}>
              Alert
            </a>
          )}
        </div>
      </div>
      {plot.kind === "line" && (
        <Chart
          lines={[{ label: metric, scale: metric, unit: plot.unit, points: plot.points, limits }]}
          span={span}
          intervalMs={intervalMs}
          onZoom={zoomTo}
          onPick={setPicked}
        />
      )}
      {plot.kind === "states" && <StateStrip points={plot.points} span={span} onPick={setPicked} />}
      {plot.kind === "track" && <GpsTracks plots={[plot]} />}
      {picked !== undefined && (
        <Readings key={picked} latest={latest} span={{ from: Math.min(picked, span.to), to: span.to }} />
      )}
    </section>
  );
}
