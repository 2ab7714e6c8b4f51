import { compareText } from "../../../text/strings.ts";
import { asFields, type Field, type Fields, isFields, isList, textOf } from "../../frame/field.ts";
import { isPasswordField } from "../../infer/names.ts";
import type { Sender } from "../format.ts";

const isMetric = (field: Field): boolean =>
  isFields(field) &&
  typeof field.name === "string" &&
  isFields(field.fields) &&
  "timestamp" in field &&
  isFields(field.tags);

const metricsIn = (record: Fields): readonly Field[] => (isList(record.metrics) ? record.metrics : [record]);

/** The suffix that tags add to a metric's name, such as `{a=1,b=2}`. */
export function tagSuffix(tags: Fields): string {
  const labels = Object.keys(tags)
    .sort(compareText)
    .map((tag) => `${tag}=${textOf(tags[tag]) ?? ""}`);
  return labels.length > 0 ? `{${labels.join(",")}}` : "";
}

/** Telegraf's JSON, in batches or with one metric per line. Tags other than `host` become part of the metric's name. */
export const telegraf: Sender = {
  name: "telegraf",
  title: "Telegraf",
  recognizes: (records) => records.every((record) => metricsIn(record).length > 0 && metricsIn(record).every(isMetric)),
  reader:
    ({ records, contexts, points }) =>
    (record) => {
      for (const { name, tags, fields, timestamp } of metricsIn(record).map(asFields)) {
        const { host, ...others } = asFields(tags);
        const context = contexts.ofSender(textOf(host), timestamp);
        const suffix = tagSuffix(others);
        points?.add(textOf(name) ?? "", asFields(tags), host === undefined ? [] : ["host"], asFields(fields));
        for (const [field, value] of Object.entries(asFields(fields))) {
          if (context && !isPasswordField(field)) records.field(`${textOf(name)}.${field}${suffix}`, value, context);
        }
      }
    },
};
