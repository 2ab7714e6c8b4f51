import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { hrefOf } from "../address.ts";
import { get, type ReadingItem } from "../api.ts";
import { formatMoment, formatValue } from "../format.ts";
import { useLoad } from "../hooks.ts";
import { boundsOf, type Span } from "../timeline.ts";
import { Await, Table } from "./basics.tsx";
import { Chart, type ChartProps } from "./chart.tsx";

const LISTED = 8;

function Readings({ latest: { device, metric }, span }: { latest: ReadingItem; span: Span }): JSX.Element {
  const [cursor, setCursor] = useState<string | undefined>(undefined);
  const [parameters] = useState({ device, metric, ...boundsOf(span), limit: LISTED });
  const page = useLoad(cursor, () =>
    get<{ readings: ReadingItem[]; next: string | null }>("/v1/readings", { ...parameters, cursor }),
  );
  return (
    <Await loaded={page}>
      {({ readings, next }) => (
        <>
          <Table head={["Time", "Value", "From"]}>
            {readings.map(({ time, value, unit, payload }) => (
              <tr key={time + payload}>
                <td title={time}>{formatMoment(time)}</td>
                <td class="wrap">{`${value} ${unit ?? ""}`}</td>
                <td>
                  <a href={hrefOf("payloads", payload)}>payload</a>
                </td>
              </tr>
            ))}
          </Table>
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

/** One metric of a device: its newest value, its chart, and the readings at a time that was picked in it. */
export function Metric({
  latest,
  isAdmin,
  ...chart
}: { latest: ReadingItem; isAdmin: boolean } & Omit<ChartProps, "onPick">): JSX.Element {
  const [picked, setPicked] = useState<number | undefined>(undefined);
  const { device, metric, value, unit, payload, time } = latest;
  return (
    <section class="card metric" aria-label={metric}>
      <div class="row spread">
        <h2>{metric}</h2>
        <div class="row">
          <a class="value" href={hrefOf("payloads", payload)} title={`${formatMoment(time)}. Opens its payload`}>
            {formatValue(value, unit)}
          </a>
          <button
            type="button"
            class="small"
            aria-expanded={picked !== undefined}
            onClick={() => setPicked(picked === undefined ? chart.span.from : undefined)}
          >
            Readings
          </button>
          {isAdmin && typeof value !== "string" && (
            <a class="button small" href={hrefOf("alerts", "new", { device, metric })}>
              Alert
            </a>
          )}
        </div>
      </div>
      {(typeof value !== "string" || chart.points.length > 0) && <Chart {...chart} onPick={setPicked} />}
      {picked !== undefined && (
        <Readings key={picked} latest={latest} span={{ from: Math.min(picked, chart.span.to), to: chart.span.to }} />
      )}
    </section>
  );
}
