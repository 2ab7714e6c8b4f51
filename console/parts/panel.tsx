import type { ComponentChildren, JSX } from "preact";
import { lengthOf, type Span } from "../../shared/model/chart-intervals.ts";
import type { PanelData, PanelKind, PanelSeries } from "../../shared/model/dashboard.ts";
import { hrefOf } from "../address.ts";
import { formatResult, formatSeconds, formatValue } from "../format.ts";
import { Age, DataTable, Empty, Failure } from "./basics.tsx";
import { Chart } from "./chart.tsx";
import { StateStrip } from "./states.tsx";

interface PanelProps {
  readonly panel: PanelData;
  /** By the server's clock, in epoch milliseconds. */
  readonly now: number;
}

const spanOf = ({ from = "", to = "" }: PanelData): Span => ({ from: Date.parse(from), to: Date.parse(to) });

/** The metric is only named if the panel has several. */
const nameOf = ({ label, metric }: PanelSeries, { series }: PanelData): string =>
  series.some((other) => other.metric !== metric) ? `${label} ${metric}` : label;

/** A value as it is shown, and its unit. */
function partsOf({ value, unit }: PanelSeries, { field }: PanelData): [string, string | undefined] {
  if (value === null) return ["–", undefined];
  if (field === undefined || typeof value !== "number") return [formatValue(value), unit];
  return /^seconds|Gap$/.test(field) ? [formatSeconds(value), undefined] : [formatResult(value), unit];
}

const DeviceLink = ({ device, children }: { device: string | undefined; children: string }): JSX.Element =>
  device === undefined ? (
    <span>{children}</span>
  ) : (
    <a class="plain" href={hrefOf("devices", device)}>
      {children}
    </a>
  );

function Numbers({ panel, now }: PanelProps): JSX.Element {
  return (
    <ul class="numbers">
      {panel.series.map((series, index) => {
        const [value, unit] = partsOf(series, panel);
        return (
          <li key={index} class={series.firing.length > 0 ? "alarm" : undefined}>
            <DeviceLink device={series.device}>{nameOf(series, panel)}</DeviceLink>
            <strong>
              {value} <small>{unit}</small>
            </strong>
            <span class="about">
              {series.firing.map((rule) => `${rule} · `)}
              <Age time={series.time} now={now} />
            </span>
          </li>
        );
      })}
    </ul>
  );
}

/** A row for each device, and a column for each metric. A row's age is that of its oldest value. */
function Table({ panel, now }: PanelProps): JSX.Element {
  const metrics = [...new Set(panel.series.map(({ metric }) => metric))];
  const labels = [...new Set(panel.series.map(({ label }) => label))];
  const rows = labels.map((label) => [label, panel.series.filter((series) => series.label === label)] as const);
  return (
    <DataTable isGrid head={["", ...metrics, "Age"]}>
      {rows.map(([label, own]) => (
        <tr key={label}>
          <td class="wrap">
            <DeviceLink device={own[0]?.device}>{label}</DeviceLink>
          </td>
          {metrics.map((metric) => {
            const cell = own.filter((series) => series.metric === metric);
            const firing = cell.flatMap((series) => series.firing).join(", ");
            return (
              <td key={metric} class={firing ? "alarm" : undefined}>
                {cell.map((series) => partsOf(series, panel).join(" ").trim()).join(", ")}
                {firing && <small> {firing}</small>}
              </td>
            );
          })}
          <td class="quiet">
            <Age time={own.map(({ time }) => time).sort()[0] as string} now={now} />
          </td>
        </tr>
      ))}
    </DataTable>
  );
}

function LinesOrBars({ panel }: PanelProps): JSX.Element {
  const lines = panel.series.map((series) => ({
    ...series,
    label: nameOf(series, panel),
    scale: series.unit ?? series.metric,
    points: series.points.map(({ time, value, min = Number(value), max = Number(value) }) => ({
      time,
      count: 1,
      min,
      max,
      mean: Number(value),
    })),
  }));
  return (
    <Chart
      isLarge
      asBars={panel.show === "bars"}
      lines={lines}
      span={spanOf(panel)}
      intervalMs={lengthOf(panel.every ?? "")}
    />
  );
}

function States({ panel, now }: PanelProps): JSX.Element {
  return (
    <div class="strips">
      {panel.series.map((series, index) => (
        <div key={index}>
          <h3 class={series.firing.length > 0 ? "firing" : undefined}>
            <DeviceLink device={series.device}>{[nameOf(series, panel), ...series.firing].join(" · ")}</DeviceLink>
          </h3>
          <StateStrip points={series.points} span={spanOf(panel)} now={now} />
        </div>
      ))}
    </div>
  );
}

const BODIES: Readonly<Record<PanelKind, (props: PanelProps) => JSX.Element>> = {
  lines: LinesOrBars,
  bars: LinesOrBars,
  states: States,
  numbers: Numbers,
  table: Table,
};

function Panel({ panel, now, children }: PanelProps & { children: ComponentChildren }): JSX.Element {
  const { title, show, wide, series, truncated, error } = panel;
  const Body = BODIES[show];
  const units = [...new Set(series.map(({ unit }) => unit))];
  return (
    <section class={`card panel ${show}-panel${wide ? " wide" : ""}`} aria-label={title}>
      <div class="row spread">
        <h2>
          {title} {Body === LinesOrBars && units.length === 1 && <span class="quiet">{units[0]}</span>}
        </h2>
        {children}
      </div>
      <Failure message={error} />
      {series.length > 0 ? <Body panel={panel} now={now} /> : !error && <p class="quiet">No device fits this panel.</p>}
      {truncated && !error && <p class="quiet small">Only the first {series.length} series are shown.</p>}
    </section>
  );
}

interface GridProps {
  readonly panels: readonly PanelData[];
  readonly now: number;
  /** The values are old, because the server does not answer. */
  readonly isStale?: boolean;
  buttonsOf?(panel: PanelData): JSX.Element;
}

export function PanelGrid({ panels, now, isStale, buttonsOf }: GridProps): JSX.Element {
  if (panels.length === 0) return <Empty title="There is nothing to show yet" />;
  return (
    <div class={isStale ? "panels stale" : "panels"}>
      {panels.map((panel) => (
        <Panel key={panel.index} panel={panel} now={now}>
          {buttonsOf?.(panel)}
        </Panel>
      ))}
    </div>
  );
}
