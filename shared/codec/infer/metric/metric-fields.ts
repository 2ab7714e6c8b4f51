// Finds the metric, value and unit fields of records that hold one reading each, such as
// `{"sensor": "temp", "value": 21.5, "unit": "C"}`.

import { quote } from "../../../text/strings.ts";
import { isScalar, textOf } from "../../frame/field.ts";
import { chooseField } from "../../report.ts";
import type { FieldGroup } from "../field-group.ts";
import type { TimeFields } from "../inferred-schema.ts";
import { normalize, wordSet } from "../names.ts";
import type { SampleRecord } from "../sample-record.ts";

/** These fields always name the metric of the reading in `value`. */
export const METRIC_FIELDS = wordSet("metric name sensor type key valuetype");

/** These name it in a record of its own, if they hold a word. */
export const QUANTITY_FIELDS = wordSet(`field parameter param parametername variable variablename metricname measurename
  measurement measure quantity property observedproperty characteristicname attribute signal datapoint element series
  target pollutant entityid sensorname sensortype tagname channelname feedname messgröße größe grandeur parametro`);

/** These name it only if they differ between records. */
const LABEL_FIELDS = wordSet("channel kanal tag item feed topic label");

const OTHER_VALUE_FIELDS = wordSet(
  "val wert messwert valeur valor valore waarde reading result samplemeasurement concentration",
);
export const UNIT_FIELDS = wordSet(
  "unit units uom unitofmeasure unitsofmeasure unitofmeasurement einheit unité unidad",
);

/** In `type`, these say how the value is stored, and not what it is. */
const DATA_TYPE =
  /^(?:u?int(?:eger)?\d*|float\d*|double|real|number|numeric|decimal|long|short|bool(?:ean)?|string|text)$/i;

/** If the only name is a data type, one of these tells the values apart. */
const ADDRESS_FIELDS = wordSet("alias address register oid nodeid index channel tag id");

export interface MetricFields {
  readonly metrics: FieldGroup[];
  readonly value: number;
  readonly unit: number;
}

const NO_VALUE: MetricFields = { metrics: [], value: -1, unit: -1 };

export function findMetricFields(sample: SampleRecord): MetricFields {
  const { words, inputs, isRecord } = sample;
  const { metricFields } = inputs.options;
  const [usual = -1] = sample.indexesOf(inputs.vocabulary.value);
  const pair = usual < 0 && isRecord && !metricFields ? findNameAndValue(sample) : undefined;
  if (pair) return pair;
  const value = usual >= 0 || !isRecord ? usual : otherValueField(sample);
  if (value < 0) return NO_VALUE;

  const isWord = (fieldIndex: number): boolean => {
    const example = sample.exampleAt(fieldIndex);
    return sample.guessable.includes(fieldIndex) && typeof example === "string" && /\p{L}/u.test(example);
  };
  const varies = (fieldIndex: number): boolean => sample.varies([fieldIndex]);
  const fieldIndexes = [
    ...sample
      .indexesOf(METRIC_FIELDS)
      .filter((fieldIndex) => usual >= 0 || words[fieldIndex] !== "name" || varies(fieldIndex)),
    ...(isRecord ? sample.indexesOf(QUANTITY_FIELDS).filter(isWord) : []),
    ...(isRecord ? sample.indexesOf(LABEL_FIELDS).filter(isWord).filter(varies) : []),
  ];
  const metrics = metricFields
    ? [sample.groupNamed(metricFields.map(normalize)) ?? []].flat()
    : withoutDataType(sample, fieldIndexes).map((fieldIndex) => sample.groupAt(fieldIndex));
  // Without a field that names it, `reading` is a metric like any other.
  if (usual < 0 && metrics.length === 0) return NO_VALUE;
  return { metrics, value, unit: sample.indexesOf(UNIT_FIELDS)[0] ?? -1 };
}

/** Finds columns such as `VarName` and `VarValue`. */
function findNameAndValue(sample: SampleRecord): MetricFields | undefined {
  const { words, guessable } = sample;
  for (const value of guessable) {
    const word = words[value] as string;
    const name = word.endsWith("value") ? words.indexOf(word.replace(/value$/, "name")) : -1;
    if (guessable.includes(name) && sample.varies([name]))
      return { metrics: [sample.groupAt(name)], value, unit: sample.indexesOf(UNIT_FIELDS)[0] ?? -1 };
  }
  return undefined;
}

/** Whether a field says how each value is stored, as `"type": "float"` does. */
export const holdsDataType = (sample: SampleRecord, fieldIndex: number): boolean =>
  sample.isRecord &&
  Boolean(sample.words[fieldIndex]?.endsWith("type")) &&
  DATA_TYPE.test(textOf(sample.exampleAt(fieldIndex)) ?? "") &&
  sample.sampleAt(fieldIndex).every((one) => DATA_TYPE.test(textOf(one) ?? ""));

/** Takes a field with values such as `Float` out of the fields that may name the metric, if anything else can do that. */
function withoutDataType(sample: SampleRecord, fieldIndexes: readonly number[]): readonly number[] {
  const type = fieldIndexes.find((fieldIndex) => holdsDataType(sample, fieldIndex));
  const others = fieldIndexes.filter((fieldIndex) => fieldIndex !== type);
  if (type === undefined || others.length > 0) return others;
  const [taken = type] = sample.indexesOf(ADDRESS_FIELDS);
  const name = sample.nameAt(taken);
  const message = `${quote(name)} is taken for the name of each value, since the record only has a data type. ${chooseField("metricFields")}`;
  sample.warnings.push({ code: "guessed_metric", message, fix: { metricFields: taken === type ? [] : [name] } });
  return [taken];
}

function otherValueField({ words, guessable, names, fields, inputs }: SampleRecord): number {
  const isValue = (word = ""): boolean =>
    OTHER_VALUE_FIELDS.has(word) ||
    (word === "payload" && /^-?[\d.]{1,7}$/.test(textOf(fields[names[words.indexOf(word)] as string]) ?? "")) ||
    (word === "state" && (words.includes("entityid") || Boolean(inputs.options.metricFields)));
  return (
    guessable.find((fieldIndex) => isValue(words[fieldIndex]) && isScalar(fields[names[fieldIndex] as string])) ?? -1
  );
}

/**
 * Checks the metric fields again once the time is known. If values of different quantities would end up in one series,
 * returns the fields that must name the metric.
 */
export function reviewMetrics(
  sample: SampleRecord,
  { metrics, value }: MetricFields,
  time: TimeFields | undefined,
): FieldGroup[] {
  const { inputs, warnings } = sample;
  if (value < 0 || inputs.options.metricFields || !sample.isRecord) return [];
  const [first, ...others] = metrics.flatMap(({ fieldIndexes }) => fieldIndexes);
  const rivals =
    first === undefined
      ? sample.indexesOf(LABEL_FIELDS).filter((fieldIndex) => sample.guessable.includes(fieldIndex))
      : others;
  const second =
    rivals.find((fieldIndex) => sample.varies([fieldIndex])) ??
    (first === undefined && time ? sample.findKeyBeside(time) : undefined);
  if (second === undefined) return [];
  // InfluxDB's export has the field column before the measurement, but the measurement comes first in a name.
  const orderOf = (fieldIndex: number): number => (sample.words[fieldIndex] === "measurement" ? -1 : fieldIndex);
  const fieldIndexes = first === undefined ? [second] : [first, second].sort((a, b) => orderOf(a) - orderOf(b));
  const metricFields = fieldIndexes.map((fieldIndex) => sample.nameAt(fieldIndex));
  const message = `${metricFields.map(quote).join(" with ")} is taken for the name of each value. ${chooseField("metricFields")}`;
  warnings.push({ code: "guessed_metric", message, fix: { metricFields } });
  return [sample.groupAt(...fieldIndexes)];
}
