import type { JSX } from "preact";
import type { AlertEvent } from "../../shared/model/alert.ts";
import { tagOf } from "../../shared/model/device.ts";
import { compareNaturally, formatCount } from "../../shared/text/strings.ts";
import { hrefOf, setQuery } from "../address.ts";
import type { DeviceItem, ReadingItem } from "../api.ts";
import { formatValue } from "../format.ts";
import { Age } from "../parts/basics.tsx";
import { Sparkline } from "../parts/sparkline.tsx";
import { TagLinks } from "../parts/tags.tsx";
import type { DeviceSummary } from "./fleet-data.ts";

/** The table is sorted by a column, or by the newest value of a metric. The address has this as `sort` and `metric`. */
export interface FleetOrder {
  readonly sort: string;
  readonly metric: string | undefined;
  readonly isDescending: boolean;
  /** The name of a tag. Devices with the same value stand together, and those without it come last. */
  readonly group: string | undefined;
}

const COLUMNS: Readonly<Record<string, (item: DeviceItem) => string>> = {
  device: (item) => item.label ?? item.device,
  source: (item) => item.source,
  latest: (item) => item.lastReading,
  heard: (item) => item.lastSeen,
};

/**
 * `values` are those of the metric to sort by. Devices without it come last in either direction, and text comes after
 * numbers.
 */
export function sortDevices(
  devices: readonly DeviceItem[],
  order: FleetOrder,
  values: ReadonlyMap<string, ReadingItem>,
): DeviceItem[] {
  const sign = order.isDescending ? -1 : 1;
  const column = Object.hasOwn(COLUMNS, order.sort) ? COLUMNS[order.sort] : undefined;
  const rank = (value: unknown): number => (value === undefined ? 2 : Number(typeof value === "string"));
  const sorted = devices.toSorted((a, b) => {
    if (order.metric === undefined) return column ? sign * compareNaturally(column(a), column(b)) : 0;
    const one = values.get(a.device)?.value;
    const other = values.get(b.device)?.value;
    return (
      rank(one) - rank(other) ||
      sign * (rank(one) === 0 ? Number(one) - Number(other) : compareNaturally(`${one}`, `${other}`))
    );
  });
  const { group } = order;
  if (!group) return sorted;
  return sorted.sort((a, b) => {
    const [one, other] = [tagOf(a, group), tagOf(b, group)];
    return one === other ? 0 : rank(one) - rank(other) || compareNaturally(one ?? "", other ?? "");
  });
}

/** Choosing the same order again reverses it. */
export function sortBy(order: FleetOrder, { sort = "device", metric }: Partial<FleetOrder>): void {
  const isSame = metric === order.metric && (metric !== undefined || sort === order.sort);
  setQuery({
    sort: sort === "device" ? "" : sort,
    metric: metric ?? "",
    order: isSame && !order.isDescending ? "down" : "",
    page: "",
  });
}

const VALUES_SHOWN = 4;

/** A value that is this much older than its device's last payload is shown with its age. */
const NOTABLY_OLDER_MS = 60_000;

function Values({
  item,
  summary,
  order,
  firing,
}: {
  firing: readonly AlertEvent[];
  item: DeviceItem;
  summary: DeviceSummary;
  order: FleetOrder;
}): JSX.Element {
  const more = item.metrics.length + (item.moreMetrics ?? 0) - VALUES_SHOWN;
  const isSortedBy = ({ metric }: ReadingItem): number => Number(metric === order.metric);
  const isFiring = ({ metric }: { metric: string }): number => Number(firing.some((event) => event.metric === metric));
  const shown = summary.latest
    .toSorted(
      (a, b) => isSortedBy(b) - isSortedBy(a) || isFiring(b) - isFiring(a) || compareNaturally(a.metric, b.metric),
    )
    .slice(0, VALUES_SHOWN);
  return (
    <>
      {shown.map(({ metric, value, unit, time }) => (
        <span key={metric} class={metric === order.metric ? "pair sorted" : "pair"}>
          <button type="button" class="bare quiet" title="Sort by it" onClick={() => sortBy(order, { metric })}>
            {metric}
          </button>{" "}
          {isFiring({ metric }) ? <strong class="firing">{formatValue(value, unit)}</strong> : formatValue(value, unit)}
          {Math.abs(Date.parse(item.lastSeen) - Date.parse(time)) > NOTABLY_OLDER_MS && (
            <span class="quiet small">
              {" "}
              (<Age time={time} />)
            </span>
          )}
        </span>
      ))}
      {more > 0 && <span class="pair quiet">+{more}</span>}
    </>
  );
}

interface TableProps {
  /** The devices of this page, and of all pages. */
  readonly devices: readonly DeviceItem[];
  readonly listed: readonly DeviceItem[];
  readonly summaries: ReadonlyMap<string, DeviceSummary> | undefined;
  readonly order: FleetOrder;
  /** What is firing for these devices. */
  readonly firing: readonly AlertEvent[];
  isSilent(item: DeviceItem): boolean;
}

function GroupHeading({
  group,
  value,
  listed,
}: {
  group: string;
  value: string | undefined;
  listed: readonly DeviceItem[];
}): JSX.Element {
  const size = listed.filter((item) => tagOf(item, group) === value).length;
  return (
    <tr class="group">
      <th scope="rowgroup" colSpan={5}>
        {value === undefined ? `No ${group}` : `${group}: ${value}`}{" "}
        <span class="quiet">{formatCount(size, "device")}</span>
      </th>
    </tr>
  );
}

export function FleetTable({ devices, listed, summaries, order, firing, isSilent }: TableProps): JSX.Element {
  const trend = order.metric ?? [...(summaries?.values() ?? [])].find((summary) => summary.trend)?.trend?.series.metric;
  const heading = (title: string, by: Partial<FleetOrder>): JSX.Element => {
    const isCurrent = order.metric === undefined ? by.sort === order.sort : by.metric !== undefined;
    return (
      <th scope="col" aria-sort={isCurrent ? (order.isDescending ? "descending" : "ascending") : undefined}>
        <button type="button" class="bare" onClick={() => sortBy(order, by)}>
          {title}
        </button>
      </th>
    );
  };
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>
            {heading("Device", { sort: "device" })}
            {heading("Source", { sort: "source" })}
            {heading("Latest", { sort: "latest" })}
            {heading(order.metric ?? "Trend", { metric: trend })}
            {heading("Last heard", { sort: "heard" })}
          </tr>
        </thead>
        <tbody>
          {devices.flatMap((item, index) => {
            const { group = "" } = order;
            const value = tagOf(item, group);
            const startsGroup =
              group !== "" && (index === 0 || tagOf(devices[index - 1] as DeviceItem, group) !== value);
            const summary = summaries?.get(item.device);
            const alerts = firing.filter(({ device }) => device === item.device);
            return [
              startsGroup && <GroupHeading key={`\0${value}`} group={group} value={value} listed={listed} />,
              <tr key={item.device}>
                <td class="name">
                  <a href={hrefOf("devices", item.device)}>{item.label ?? item.device}</a>
                  {alerts.length > 0 && (
                    <span class="badge bad" title={[...new Set(alerts.map(({ alert }) => alert))].join(", ")}>
                      firing
                    </span>
                  )}
                  {(item.label ?? item.tags) && (
                    <div class="details quiet small">
                      {item.label && <span>{item.device}</span>}
                      <TagLinks tags={item.tags} />
                    </div>
                  )}
                </td>
                <td class="quiet source">{item.source}</td>
                <td class="values">
                  {summary && <Values item={item} summary={summary} order={order} firing={alerts} />}
                </td>
                <td>{summary?.trend && <Sparkline {...summary.trend} />}</td>
                <td class="heard">
                  <Age time={item.lastSeen} /> {isSilent(item) && <span class="badge warn">silent</span>}
                </td>
              </tr>,
            ];
          })}
        </tbody>
      </table>
    </div>
  );
}
