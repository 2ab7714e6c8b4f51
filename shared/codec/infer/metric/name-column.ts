// Notices a table with one value a row whose columns have none of the usual names.

import { quote } from "../../../text/strings.ts";
import { textOf } from "../../frame/field.ts";
import { chooseField } from "../../report.ts";
import type { TimeFields } from "../inferred-schema.ts";
import { splitName, wordSet } from "../names.ts";
import type { SampleRecord } from "../sample-record.ts";
import { tokenKindOf } from "../types/token-kind.ts";

const NAMING = wordSet("name tag variable var channel sensor point signal item key id param register probe meter");

/** A column with one of these words in its name, or among its values, describes the value beside it. */
const DESCRIBING = wordSet(`state status mode event quality flag flags weather condition conditions dir direction unit
  units comment note notes remark alarm level phase tariff rate day weekday on off open closed ok good bad error high low`);

const MOST_FIELDS = 6;
const ROWS_COMPARED = 200;

/**
 * Warns if the only column of measurements stands beside a column of names that take turns. Each row then seems to be of
 * another series, and they would all end up in one.
 */
export function warnOfNameColumn(sample: SampleRecord, time: TimeFields, taken: readonly number[]): void {
  const { inputs, set, guessable, isRecord } = sample;
  if (!isRecord || inputs.options.metricFields || guessable.length - taken.length > MOST_FIELDS) return;
  const kindAt = (fieldIndex: number): string => {
    const example = sample.exampleAt(fieldIndex);
    return typeof example === "string" ? tokenKindOf(example, Boolean(set.cells)) : typeof example;
  };
  const others = guessable.filter((fieldIndex) => !taken.includes(fieldIndex));
  const labels = others.filter((fieldIndex) => ["word", "code"].includes(kindAt(fieldIndex)));
  if (labels.length === 0 || set.records.length < 4 || sample.repeats(time.fieldIndexes)) return;
  const [value, second] = others.filter(
    (fieldIndex) => ["number", "digits"].includes(kindAt(fieldIndex)) && sample.varies([fieldIndex]),
  );
  const label = value === undefined || second !== undefined ? undefined : labels.find((at) => holdsNames(sample, at));
  if (label === undefined) return;
  const [name, valueField] = [sample.nameAt(label), sample.nameAt(value as number)];
  const message = `${quote(name)} may say what each value of ${quote(valueField)} is, but all are read as one series. ${chooseField("metricFields")}`;
  sample.warnings.push({ code: "guessed_metric", message, fix: { metricFields: [name], valueField } });
}

function holdsNames(sample: SampleRecord, fieldIndex: number): boolean {
  const words = splitName(sample.nameAt(fieldIndex));
  const isNamedSo = words.some((word) => NAMING.has(word));
  const rows = sample.columnAt(fieldIndex).values.slice(0, ROWS_COMPARED).map(textOf);
  const describes = (text = ""): boolean => DESCRIBING.has(text.toLowerCase());
  if ((!isNamedSo && words.some(describes)) || rows.every((text) => describes(text))) return false;
  const { records, series, distinct } = sample.cardinalityOf([fieldIndex]);
  const changes = rows.filter((text, row) => row > 0 && text !== rows[row - 1]).length;
  return distinct > series && 2 * distinct <= records && (isNamedSo || changes >= 0.75 * (rows.length - 1));
}
