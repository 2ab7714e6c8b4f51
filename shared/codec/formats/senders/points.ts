import type { Precision } from "../../../model/payload.ts";
import { formatLayout } from "../../../model/point-layout.ts";
import { HOUR, MILLISECOND, MINUTE, type Micros, SECOND } from "../../../text/time.ts";
import type { LinePoint } from "../../frame/line-parser.ts";
import { GATEWAY_DEVICE, isPasswordField, normalizedName } from "../../infer/names.ts";
import type { PayloadSettings } from "../../input.ts";
import { fromEpochText } from "../../time/epoch.ts";
import type { Sender } from "../format.ts";
import { namePoint } from "./point-names.ts";

const UNITS = { us: 1, ms: MILLISECOND, s: SECOND, m: MINUTE, h: HOUR };

/** Without a precision, the unit is inferred from the size of the number. */
function timeOf(digits: string, precision: Precision | undefined): Micros {
  if (precision === "ns") return Number(BigInt(digits) / 1000n);
  return precision === undefined || precision === "auto"
    ? (fromEpochText(digits) as Micros)
    : Number(digits) * UNITS[precision];
}

/** The tags that have one of these names, however it is spelled, in the order of the names. */
function tagsNamed(tags: LinePoint["tags"], names: readonly string[]): string[] {
  if (names.length === 0) return [];
  const keys = Object.keys(tags);
  const words = keys.map(normalizedName);
  return names.flatMap((name) => keys[words.indexOf(normalizedName(name))] ?? []);
}

/** If no tag is among the option `deviceFields`, `host` names the device, or else for a gateway the first of the usual names. */
function usualDeviceTags(tags: LinePoint["tags"], { options: { gateway, deviceFields } }: PayloadSettings): string[] {
  if (deviceFields?.length === 0) return [];
  if (Object.hasOwn(tags, "host")) return ["host"];
  return gateway && !deviceFields ? tagsNamed(tags, GATEWAY_DEVICE).slice(0, 1) : [];
}

/** Reads points of line protocol. They give the same series as the same data in Telegraf's JSON. */
export const lineProtocolSender = (settings: PayloadSettings): Sender => ({
  name: "influx",
  title: "InfluxDB",
  recognizes: () => true,
  reader:
    ({ records, contexts, times, missing }) =>
    (record) => {
      const point = record as LinePoint;
      const { name, tags, fields, timestamp } = point;
      const chosen = tagsNamed(tags, settings.options.deviceFields ?? []);
      const naming = chosen.length > 0 ? chosen : usualDeviceTags(tags, settings);
      missing?.noteTags(Object.keys(tags), chosen);
      const device = naming.map((tag) => tags[tag]).join("/") || undefined;
      const timed = contexts.of(
        device,
        timestamp === null ? "arrival" : times.checkPlausible(timeOf(timestamp, settings.hints.precision)),
      );
      if (!timed) return;
      const { suffix, layout } = namePoint(name, tags, naming, settings.options);
      const integers = point.integers && new Set(point.integers);
      const ofOthers = { ...timed, layout: formatLayout(layout) };
      const ofIntegers = integers ? { ...timed, layout: formatLayout({ ...layout, isInteger: true }) } : ofOthers;
      for (const [field, value] of Object.entries(fields)) {
        if (isPasswordField(field)) continue;
        const context = integers?.has(field) ? ofIntegers : ofOthers;
        if (typeof value === "string") records.text(`${name}.${field}${suffix}`, value, context);
        else records.field(`${name}.${field}${suffix}`, value, context);
      }
    },
});
