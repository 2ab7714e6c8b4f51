import { quote } from "../../text/strings.ts";
import { type Field, type Fields, isFields, isList, isScalar } from "../frame/field.ts";
import { QUANTITY_FIELDS, UNIT_FIELDS } from "../infer/metric/metric-fields.ts";
import { isGenericListName, normalizedName, ROW_TIME, ROWS, wordSet } from "../infer/names.ts";
import { LIMITS } from "../limits.ts";
import { isTime, type ReshapeContext, type Shape } from "./shape.ts";

/**
 * Turns an object keyed by time into records, such as `{"2025-03-14T09:30": 1.5}` or `{"1741944600000": {"temp": 1.5}}`
 * from pandas.
 */
export function recordsByTime(fields: Fields, context: ReshapeContext): Fields[] | undefined {
  for (const key in fields) {
    if (!/^\d/.test(key) || !isTime(key, context)) return undefined;
    // Under a moment, a list of values has one for each metric. Any other list has the records of a period.
    const field = fields[key];
    if (isList(field) && !(/:|^\d+$/.test(key) && field.every(isScalar))) return undefined;
  }
  const entries = Object.entries(fields);
  const [key, example] = entries[0] ?? [];
  const hasOwnTime =
    isFields(example) && Object.keys(example).some((name) => context.inputs.vocabulary.time.has(normalizedName(name)));
  const isLoneDate = entries.length === 1 && !/:|^\d+$/.test(key ?? "");
  if (key === undefined || hasOwnTime || isLoneDate) return undefined;
  if (/^\d{10}$/.test(key) && entries.length === 1) {
    const message = `The name ${quote(key)} is taken for a time. Set the option timeField to [] if it is none.`;
    context.report.warn({ code: "guessed_time", message });
  }
  return entries.map(([time, value]) => ({ [ROW_TIME]: time, ...(isFields(value) ? value : { value }) }));
}

const SERIES_NAMES = wordSet("metric name sensor");

/**
 * Reshapes `{"name": "temp", "data": [{"ts": 1741944600, "value": 1.5}]}`, where one name applies to all values of a
 * list.
 */
export const reshapeNamedSeries: Shape = (fields) => {
  const names = Object.keys(fields);
  const isBare = (item: Field | undefined): boolean =>
    isFields(item) && "value" in item && Object.keys(item).length === 2;
  const holders = names.filter((name) => isList(fields[name]) && isBare(fields[name][0]));
  const [holder, other] = holders;
  if (holder === undefined || other !== undefined || !(holder === ROWS || isGenericListName(holder))) return undefined;
  const isText = (name: string): boolean => typeof fields[name] === "string" && fields[name].length <= LIMITS.nameBytes;
  const named = names.find(
    (name) => isText(name) && (SERIES_NAMES.has(normalizedName(name)) || QUANTITY_FIELDS.has(normalizedName(name))),
  );
  const items = fields[holder] as readonly Field[];
  const isUnnamed = (item: Field): boolean =>
    isFields(item) && !["name", "metric", "sensor", "type", "key"].some((name) => name in item);
  if (named === undefined || !items.every(isUnnamed)) return undefined;

  const unit = names.find((name) => isText(name) && UNIT_FIELDS.has(normalizedName(name))) ?? "unit";
  const { [holder]: _, [named]: metric = null, [unit]: unitText = null, ...rest } = fields;
  return { ...rest, [ROWS]: items.map((item) => ({ metric, unit: unitText, ...(item as Fields) })) };
};
