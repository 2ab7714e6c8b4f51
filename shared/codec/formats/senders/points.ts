import type { Precision } from "../../../model/payload.ts";
import { HOUR, MILLISECOND, MINUTE, type Micros, SECOND } from "../../../text/time.ts";
import type { LinePoint } from "../../frame/line-parser.ts";
import { GATEWAY_DEVICE, isPasswordField, normalize, normalizedName } from "../../infer/names.ts";
import type { PayloadSettings } from "../../input.ts";
import { fromEpochText } from "../../time/epoch.ts";
import type { Sender } from "../format.ts";
import { tagSuffix } from "./telegraf.ts";

const UNITS = { us: 1, ms: MILLISECOND, s: SECOND, m: MINUTE, h: HOUR };

/** Without a precision, the unit is inferred from the size of the number. */
function timeOf(digits: string, precision: Precision | undefined): Micros {
  if (precision === "ns") return Number(BigInt(digits) / 1000n);
  return precision === undefined || precision === "auto"
    ? (fromEpochText(digits) as Micros)
    : Number(digits) * UNITS[precision];
}

/**
 * The tags that name the device: those in the option `deviceFields`, or else `host`, or else for a gateway the first of
 * the usual names.
 */
function deviceTagsOf({ tags }: LinePoint, { options: { gateway, deviceFields } }: PayloadSettings): string[] {
  const names = Object.keys(tags);
  let words: readonly string[] | undefined;
  const tagFor = (word: string): string[] => {
    words ??= names.map(normalizedName);
    const at = words.indexOf(word);
    return at < 0 ? [] : names.slice(at, at + 1);
  };
  const chosen = deviceFields?.flatMap((field) => tagFor(normalize(field))) ?? [];
  if (chosen.length > 0 || deviceFields?.length === 0) return chosen;
  if (Object.hasOwn(tags, "host")) return ["host"];
  return gateway && !deviceFields ? GATEWAY_DEVICE.flatMap(tagFor).slice(0, 1) : [];
}

/** Reads points of line protocol. They give the same series as the same data in Telegraf's JSON. */
export const lineProtocolSender = (settings: PayloadSettings): Sender => ({
  name: "influx",
  title: "InfluxDB",
  recognizes: () => true,
  reader:
    ({ records, contexts, times, points }) =>
    (record) => {
      const point = record as LinePoint;
      const { name, tags, fields, timestamp } = point;
      const naming = deviceTagsOf(point, settings);
      points?.add(name, tags, naming, fields, point.integers ?? []);
      const device = naming.map((tag) => tags[tag]).join("/") || undefined;
      const context = contexts.of(
        device,
        timestamp === null ? "arrival" : times.checkPlausible(timeOf(timestamp, settings.hints.precision)),
      );
      const suffix = tagSuffix(Object.fromEntries(Object.entries(tags).filter(([tag]) => !naming.includes(tag))));
      for (const [field, value] of Object.entries(fields)) {
        if (!context || isPasswordField(field)) continue;
        if (typeof value === "string") records.text(`${name}.${field}${suffix}`, value, context);
        else records.field(`${name}.${field}${suffix}`, value, context);
      }
    },
});
