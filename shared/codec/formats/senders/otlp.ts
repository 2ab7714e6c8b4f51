import { asFields, type Field, type Fields, isFields, isList, textOf } from "../../frame/field.ts";
import type { Sender } from "../format.ts";
import { tagSuffix } from "./point-names.ts";

const itemsOf = (field: Field | undefined): Fields[] => (isList(field) ? field.filter(isFields) : []);

/** Turns `[{"key": "room", "value": {"stringValue": "a"}}]` into `{"room": "a"}`. */
const attributesOf = ({ attributes }: Fields): Fields =>
  Object.fromEntries(
    itemsOf(attributes).map(({ key, value }) => {
      const [content = null] = Object.values(asFields(value));
      return [textOf(key) ?? "", typeof content === "boolean" ? String(content) : content];
    }),
  );

const DEVICE_ATTRIBUTES = ["device.id", "service.instance.id", "host.name", "service.name"];
const KINDS = ["gauge", "sum", "histogram", "exponentialHistogram", "summary"];
const AGGREGATES = ["count", "sum", "min", "max"];

/** OpenTelemetry's metrics in JSON. Of a histogram or a summary, only the count, sum, minimum and maximum are read. */
export const otlp: Sender = {
  name: "otlp",
  title: "OpenTelemetry",
  recognizes: (records) => records.every((record) => isList(record.resourceMetrics)),
  reader:
    ({ records, contexts, report }) =>
    (record) => {
      for (const { resource, scopeMetrics } of itemsOf(record.resourceMetrics)) {
        const attributes = attributesOf(asFields(resource));
        const device = DEVICE_ATTRIBUTES.map((name) => textOf(attributes[name])).find(Boolean);
        for (const metric of itemsOf(scopeMetrics).flatMap(({ metrics }) => itemsOf(metrics))) {
          const name = textOf(metric.name) ?? "value";
          const unit = textOf(metric.unit) === "1" ? undefined : textOf(metric.unit);
          for (const point of KINDS.flatMap((kind) => itemsOf(asFields(metric[kind]).dataPoints))) {
            const context = contexts.ofSender(device, point.timeUnixNano);
            if (!context) continue;
            const suffix = tagSuffix(attributesOf(point));
            records.field(name + suffix, point.asDouble ?? point.asInt, context, unit);
            for (const part of AGGREGATES)
              records.field(`${name}.${part}${suffix}`, point[part], context, part === "count" ? undefined : unit);
            if (point.bucketCounts ?? point.positive ?? point.quantileValues)
              report.warn({ code: "unused_data", message: "The buckets and quantiles of a metric give no readings." });
          }
        }
      }
    },
};
