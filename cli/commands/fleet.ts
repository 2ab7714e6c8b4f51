import { Command } from "commander";
import type { AlertStatus } from "../../shared/alerts/alerts.ts";
import type { DescribedDevice } from "../../shared/devices/directory.ts";
import { describeSkipped } from "../../shared/model/alert.ts";
import { type DeviceDetails, formatTags } from "../../shared/model/device.ts";
import type { DeviceItem } from "../../shared/query/devices.ts";
import type { ReadingItem } from "../../shared/query/reading-row.ts";
import type { StatusReport } from "../../shared/query/status.ts";
import { formatCount } from "../../shared/text/strings.ts";
import { formatAge } from "../../shared/text/time.ts";
import { withClient, withConnectionFlags } from "../connection.ts";
import { collect, type FilterFlags, filterOf, parseWholeNumber, withDeviceFilter } from "../filter-flags.ts";
import { explainEmpty } from "../suggest.ts";
import { formatTable, print, printItems } from "../terminal.ts";

type Flags = FilterFlags & { readonly limit: number };

const METRICS_SHOWN = 6;

const detailColumns = (items: readonly DeviceDetails[]) => ({
  ...(items.some(({ label }) => label) && { label: ({ label }: DeviceDetails) => label }),
  ...(items.some(({ tags }) => tags) && { tags: ({ tags }: DeviceDetails) => formatTags(tags).join(", ") }),
});

export const devices = withDeviceFilter(
  withConnectionFlags(new Command("devices"), "sensorlake devices", "sensorlake devices --tag shop:north"),
)
  .description("list the devices, and when each was last heard")
  .option("--unheard", "list the devices that have a label or a tag, but no readings yet")
  .option("--limit <count>", "the most to list", parseWholeNumber, 1000)
  .option("--json", "print JSON")
  .action((flags: Flags & { unheard?: boolean }) =>
    withClient(flags, async (client) => {
      if (flags.unheard) {
        const unheard = await client.all<DescribedDevice>(
          "/v1/labels",
          "devices",
          { ...filterOf(flags), heard: "false" },
          flags.limit,
        );
        return printItems(flags, unheard, { device: (item) => item.device, ...detailColumns(unheard) });
      }
      const items = await client.all<DeviceItem>("/v1/devices", "devices", filterOf(flags), flags.limit);
      printItems(flags, items, {
        device: (item) => item.device,
        ...detailColumns(items),
        source: (item) => item.source,
        heard: (item) => formatAge(item.lastSeen),
        "last reading": (item) => item.lastReading,
        metrics({ metrics, moreMetrics = 0 }) {
          const more = metrics.length + moreMetrics - METRICS_SHOWN;
          return metrics.slice(0, METRICS_SHOWN).join(", ") + (more > 0 ? ` and ${more} more` : "");
        },
      });
      if (items.length === 0) await explainEmpty(client, flags);
    }),
  );

export const latest = withDeviceFilter(
  withConnectionFlags(new Command("latest"), "sensorlake latest --metric battery", "sensorlake latest --device shed"),
)
  .description("show the newest reading of each metric")
  .option("--metric <name>", "only this metric; may repeat", collect)
  .option("--limit <count>", "the most to list", parseWholeNumber, 1000)
  .option("--json", "print JSON")
  .action((flags: Flags) =>
    withClient(flags, async (client) => {
      const items = await client.all<ReadingItem>("/v1/latest", "readings", filterOf(flags), flags.limit);
      printItems(flags, items, {
        device: (item) => item.device,
        metric: (item) => item.metric,
        value: (item) => item.value,
        unit: (item) => item.unit,
        time: (item) => item.time,
        age: (item) => formatAge(item.time),
      });
      if (items.length === 0) await explainEmpty(client, flags);
    }),
  );

function describe({ alerts, retention, warnings = [], ...table }: StatusReport & { alerts: AlertStatus }): string {
  const { uncompacted, oldestUncompacted, watermark } = table;
  const waiting = oldestUncompacted
    ? `${formatCount(uncompacted, "payload")}, the oldest from ${formatAge(oldestUncompacted)}`
    : "nothing";
  const kept = retention && [
    `${formatCount(retention.days, "day")}, from ${retention.keptFrom}`,
    ...(retention.tooOld > 0
      ? [`${formatCount(retention.tooOld, "payload")} of the last day had readings too old to be kept`]
      : []),
    ...(retention.daysBehind > 0 ? [`expiry is ${formatCount(retention.daysBehind, "day")} behind the clock`] : []),
  ];
  return formatTable(
    [
      "table",
      `${formatCount(table.tableBytes, "byte")} in ${formatCount(table.tableFiles, "file")}${watermark ? `, up to ${watermark}` : ""}`,
    ],
    [
      ["to compact", waiting],
      ["retention", kept?.join("; ") ?? "everything is kept"],
      [
        "alerts",
        `${formatCount(alerts.rules, "rule")}, ${alerts.firing} firing${alerts.overfullAt ? "; too many series to watch all" : ""}`,
      ],
      ...(alerts.skipped ?? []).map((series) => [`rule ${series.alert}`, describeSkipped(series)]),
      ...alerts.channels.map(({ name, error, waiting }) => [
        `channel ${name}`,
        error ? `${error}; ${formatCount(waiting, "message")} waiting` : "ok",
      ]),
      ...warnings.map(({ message }) => ["warning", message]),
    ],
  );
}

export const status = withConnectionFlags(new Command("status"), "sensorlake status --stack SensorLake")
  .description("show how compaction, retention and alerts are doing")
  .option("--json", "print JSON")
  .action((flags: Flags) =>
    withClient(flags, async (client) => {
      const report = await client.send<Parameters<typeof describe>[0]>("GET", "/v1/status");
      print(flags, report, () => describe(report));
    }),
  );
