import type { JSX } from "preact";
import { unitOfField } from "../../shared/model/calculation.ts";
import type { PanelData, ReportAlert, ReportRow } from "../../shared/model/dashboard.ts";
import { describeDevice } from "../../shared/model/device.ts";
import { hrefOf, setQuery } from "../address.ts";
import { get } from "../api.ts";
import { pathOfDashboard } from "../dashboards.ts";
import { formatMinute, formatResult, formatSeconds, formatValue, TIMEZONE } from "../format.ts";
import { useLoad } from "../hooks.ts";
import { AsOfNotice, Await, DataTable, PageHeading } from "../parts/basics.tsx";
import { PanelGrid } from "../parts/panel.tsx";

interface Report {
  readonly title: string;
  readonly time: string;
  readonly from: string;
  readonly to: string;
  readonly keptFrom?: string;
  readonly panels: readonly PanelData[];
  readonly rows: readonly ReportRow[];
  readonly alerts: readonly ReportAlert[];
  readonly truncated: boolean;
  readonly asOf?: string;
}

/** The month that is so many from another, such as `2026-03`. */
function monthFrom(year: number, month: number, distance: number): string {
  return new Date(Date.UTC(year, month + distance)).toISOString().slice(0, 7);
}

/** A reading beyond the limit counts no time if it is the newest, or if a gap follows it. That is not "never". */
function TimeBeyond({
  limit: { side, value, seconds },
  min,
  max,
}: { limit: ReportRow["limits"][number] } & Pick<ReportRow, "min" | "max">): JSX.Element {
  const limit = `${side} ${formatValue(value)}`;
  if (seconds) return <div class="firing">{`${formatSeconds(seconds)} ${limit}`}</div>;
  if (min === null || max === null) return <div />;
  const wasBeyond = side === "above" ? max > value : min < value;
  return wasBeyond ? <div class="firing">{`Was ${limit}, time unknown`}</div> : <div>{`Never ${limit}`}</div>;
}

function Summary({ rows }: Pick<Report, "rows">): JSX.Element {
  const hasTotals = rows.some(({ totals }) => totals.length > 0);
  const head = ["Device", "Metric", "Readings", "Minimum", "Maximum", "Mean", "Beyond the limit", "Longest gap"];
  return (
    <section class="card" aria-label="Summary">
      <h2>Summary</h2>
      <DataTable isGrid head={hasTotals ? [...head, "Total"] : head}>
        {rows.map(({ device, label, metric, unit, count, min, max, mean, longestGap, limits, totals }) => (
          <tr key={`${device} ${metric} ${unit}`}>
            <td class="wrap">{label}</td>
            <td class="wrap">{unit ? `${metric} (${unit})` : metric}</td>
            <td class={count === 0 ? "firing" : undefined}>{count || "None"}</td>
            <td>{min === null ? "" : formatValue(min)}</td>
            <td>{max === null ? "" : formatValue(max)}</td>
            <td>{mean === null ? "" : formatResult(mean)}</td>
            <td>
              {limits.map((limit, index) => (
                <TimeBeyond key={index} limit={limit} min={min} max={max} />
              ))}
            </td>
            <td>{longestGap === null ? "" : formatSeconds(longestGap)}</td>
            {hasTotals && (
              <td>
                {totals
                  .flatMap(({ field, value }) => (value === null ? [] : formatResult(value, unitOfField(field, unit))))
                  .join(", ")}
              </td>
            )}
          </tr>
        ))}
      </DataTable>
    </section>
  );
}

function Alerts({ alerts }: Pick<Report, "alerts">): JSX.Element {
  return (
    <section class="card" aria-label="Alerts">
      <h2>Alerts</h2>
      {alerts.length === 0 ? (
        <p>No alert was recorded for these devices in this month.</p>
      ) : (
        <DataTable isGrid head={["Rule", "Device", "Value", "Fired", "Resolved", "Acknowledged"]}>
          {alerts.map(
            ({ alert, device, label, value, unit, firedAt, resolvedAt, isFiring, acknowledgements }, index) => (
              <tr key={index}>
                <td class="wrap">{alert}</td>
                <td class="wrap">{describeDevice(device, label)}</td>
                <td>{value === null ? "" : formatValue(value, unit)}</td>
                <td>{firedAt ? formatMinute(firedAt) : "Before this month"}</td>
                <td>{resolvedAt ? formatMinute(resolvedAt) : isFiring ? "Still firing" : "Not recorded"}</td>
                <td class="wrap">
                  {acknowledgements.length === 0 && "No"}
                  {acknowledgements.map(({ by, note, time }) => (
                    <div key={time}>{`${by}, ${formatMinute(time)}${note ? `: ${note}` : ""}`}</div>
                  ))}
                </td>
              </tr>
            ),
          )}
        </DataTable>
      )}
    </section>
  );
}

/** A dashboard for one month, laid out as on paper. `month` is such as `2026-03`, or `last`. */
export function DashboardReport({ name, month: asked }: { name: string; month: string }): JSX.Element {
  const today = new Date();
  const month = asked === "last" ? monthFrom(today.getFullYear(), today.getMonth(), -1) : asked;
  const loaded = useLoad(month, () => get<Report>(`${pathOfDashboard(name)}/report`, { month, timezone: TIMEZONE }));
  const [year = 0, number = 0] = month.split("-").map(Number);
  const step = (label: string, sign: string, distance: number): JSX.Element => (
    <button
      type="button"
      aria-label={label}
      title={label}
      onClick={() => setQuery({ month: monthFrom(year, number - 1, distance) })}
    >
      {sign}
    </button>
  );
  return (
    <>
      <div class="row report-tools">
        <a href={hrefOf("dashboards", name)}>Back to the dashboard</a>
        <span class="end" />
        {step("The month before", "←", -1)}
        <input
          type="month"
          aria-label="Month"
          value={month}
          onChange={({ currentTarget: { value } }) => /^[12]\d{3}-\d\d$/.test(value) && setQuery({ month: value })}
        />
        {step("The next month", "→", 1)}
        <button type="button" class="primary" disabled={loaded.stale || Boolean(loaded.error)} onClick={() => print()}>
          Print
        </button>
      </div>
      <Await loaded={loaded}>
        {({ title, time, from, to, keptFrom, panels, rows, alerts, truncated, asOf }) => (
          <article class={loaded.stale ? "paper stale" : "paper"}>
            <PageHeading
              title={`${title}, ${new Date(from).toLocaleString(undefined, { month: "long", year: "numeric" })}`}
              about={`Times are in ${TIMEZONE}. Made on ${formatMinute(time)}${time < to ? ", before the month had ended" : ""}.`}
            />
            {truncated && <p class="notice warn">This report is incomplete: it has too many devices or alerts.</p>}
            {keptFrom && (
              <p class="notice warn">
                Readings before {formatMinute(keptFrom)} have expired, so this report leaves them out.
              </p>
            )}
            {asOf && <AsOfNotice asOf={asOf} />}
            {rows.length > 0 && <Summary rows={rows} />}
            <Alerts alerts={alerts} />
            {panels.length > 0 && <PanelGrid panels={panels} now={Date.parse(time)} />}
          </article>
        )}
      </Await>
    </>
  );
}
