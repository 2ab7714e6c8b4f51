import { formatLayout } from "../../../model/point-layout.ts";
import { asFields, type Field, type Fields, isFields, isList, textOf } from "../../frame/field.ts";
import { isPasswordField } from "../../infer/names.ts";
import type { Sender } from "../format.ts";
import { namePoint } from "./point-names.ts";

const isMetric = (field: Field): boolean =>
  isFields(field) &&
  typeof field.name === "string" &&
  isFields(field.fields) &&
  "timestamp" in field &&
  isFields(field.tags);

const metricsIn = (record: Fields): readonly Field[] => (isList(record.metrics) ? record.metrics : [record]);

/** Telegraf's JSON, in batches or with one metric per line. Tags other than `host` become part of the metric's name. */
export const telegraf: Sender = {
  name: "telegraf",
  title: "Telegraf",
  recognizes: (records) => records.every((record) => metricsIn(record).length > 0 && metricsIn(record).every(isMetric)),
  reader:
    ({ records, contexts, options }) =>
    (record) => {
      for (const { name, tags, fields, timestamp } of metricsIn(record).map(asFields)) {
        const { host } = asFields(tags);
        const timed = contexts.ofSender(textOf(host), timestamp);
        if (!timed) continue;
        const measurement = textOf(name) ?? "";
        const { suffix, layout } = namePoint(measurement, asFields(tags), host === undefined ? [] : ["host"], options);
        const context = { ...timed, layout: formatLayout(layout) };
        for (const [field, value] of Object.entries(asFields(fields))) {
          if (!isPasswordField(field)) records.field(`${measurement}.${field}${suffix}`, value, context);
        }
      }
    },
};
