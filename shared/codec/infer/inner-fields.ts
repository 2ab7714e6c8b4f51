import { quote } from "../../text/strings.ts";
import { type Field, type Fields, isFields, isList, isScalar, textOf } from "../frame/field.ts";
import { chooseField } from "../report.ts";
import { namesDevice } from "./device/device-fields.ts";
import { holdsPayload, looksLikeJson, wrapsPayload } from "./envelopes.ts";
import type { InferredSchema, InnerField } from "./inferred-schema.ts";
import { ENVELOPE_FIELDS, normalizedName, splitName, TRANSPARENT_FIELDS, wordSet } from "./names.ts";
import type { SampleRecord } from "./sample-record.ts";
import type { InferenceScope } from "./scope.ts";
import { timeNameOf } from "./time/time-names.ts";
import { timeIn } from "./time/time-text.ts";
import { kindOfName } from "./types/column-type.ts";

/** What a record still lacks, and a nested object might supply. */
export interface MissingRoles {
  readonly time: boolean;
  readonly device: boolean;
}

/** An object with one of these names holds metadata about the enclosing record. */
const METADATA = /meta(?:data)?$|properties$|^(?:head|headers?|attributes|tags|context|envelope|lorawan)$/;
/** An object with one of these names holds the current values, whatever is next to it. */
const PRESENT = wordSet("current reported observation");
const CONTENT = wordSet("params result event body message");
const DEVICE_HOLDERS = /^(?:device|sensor|station|node|logger|thing)(?:info)?$/;

/** Numbers with these names are not measurements. */
const BOOKKEEPING = wordSet("seq sequence count status success ok error type jsonrpc fcnt port rssi snr");

/** Finds the fields that hold more of the same record, or a nested payload, in the order in which they must be read. */
export function findInnerFields(sample: SampleRecord, missing: MissingRoles, taken: readonly number[]): InnerField[] {
  const { words, inputs, fields, guessable } = sample;
  const groups = sample.indexesOf(TRANSPARENT_FIELDS).map((fieldIndex): InnerField => ({ fieldIndex, kind: "group" }));
  const envelopes = sample
    .indexesOf(ENVELOPE_FIELDS)
    .map((fieldIndex): InnerField => ({ fieldIndex, kind: "envelope" }));
  const others = guessable.filter((fieldIndex) => {
    const isNumber = typeof fields[sample.nameAt(fieldIndex)] === "number";
    return !isNumber && !taken.includes(fieldIndex) && !TRANSPARENT_FIELDS.has(words[fieldIndex] ?? "");
  });
  if (others.length === 0) return groups.concat(envelopes);
  const exampleOf = (fieldIndex: number): Field | undefined => sample.exampleAt(fieldIndex);
  const texts = others.filter(
    (fieldIndex) => typeof exampleOf(fieldIndex) === "string" && !ENVELOPE_FIELDS.has(words[fieldIndex] ?? ""),
  );
  const json = texts.filter((fieldIndex) => looksLikeJson(String(exampleOf(fieldIndex))));
  // If JSON in a string is all that a record has, its fields need no prefix. Next to other readings, it is treated like
  // any nested object.
  const isMessage = (fieldIndex: number): boolean =>
    holdsPayload(sample.nameAt(fieldIndex), exampleOf(fieldIndex), inputs) ||
    (json.length === 1 && json[0] === fieldIndex);
  const messages = (texts.some(isMessage) && !hasMeasurement(sample, taken) ? texts.filter(isMessage) : []).map(
    (fieldIndex): InnerField => ({ fieldIndex, kind: "message" }),
  );
  const objects = sample.scope.time === "none" ? [] : others.filter((fieldIndex) => isFields(exampleOf(fieldIndex)));
  return [...findCarriers(sample, objects, missing, taken), ...groups, ...envelopes, ...messages];
}

/** Finds the nested objects that hold the record's time or device, or that wrap its payload. */
function findCarriers(
  sample: SampleRecord,
  fieldIndexes: readonly number[],
  missing: MissingRoles,
  taken: readonly number[],
): InnerField[] {
  const { inputs, words } = sample;
  const offers = fieldIndexes.map((fieldIndex) => ({
    fieldIndex,
    ...findSuppliedRoles(sample, fieldIndex, missing),
  }));
  const offering = offers.filter(({ time, device }) => time || device).map(({ fieldIndex }) => fieldIndex);
  // If the record has measurements of its own, then a time in `last_error` or `gps` only belongs to that object.
  const isWhole = offering.length > 0 && !hasMeasurement(sample, [...taken, ...offering]);
  return offers.flatMap(({ fieldIndex, time, device, schema }): InnerField[] => {
    const word = words[fieldIndex] ?? "";
    const example = sample.exampleAt(fieldIndex) as Fields;
    if (wrapsPayload(example, inputs)) return [{ fieldIndex, kind: "wrapper" }];
    const describesRecord =
      METADATA.test(word) || PRESENT.has(word) || (isWhole && (CONTENT.has(word) || isMeasurement("", example)));
    const suppliesTime =
      time &&
      (describesRecord || inputs.options.timeField !== undefined || hasTimePerRecord(sample, fieldIndex, schema));
    const suppliesDevice =
      device && (describesRecord || DEVICE_HOLDERS.test(word) || inputs.options.deviceFields !== undefined);
    if (!suppliesTime && !suppliesDevice) return [];
    const scope: InferenceScope = {
      time: suppliesTime ? "any" : "none",
      device: suppliesDevice ? (schema?.scope.device ?? "none") : "none",
    };
    return [{ fieldIndex, kind: "carrier", scope }];
  });
}

/**
 * Whether the object in a field could supply the record's time or device. Its names are checked first, because
 * inferring its schema is slow.
 */
function findSuppliedRoles(
  sample: SampleRecord,
  fieldIndex: number,
  missing: MissingRoles,
): MissingRoles & { schema?: InferredSchema | undefined } {
  const { inputs } = sample;
  const name = sample.nameAt(fieldIndex);
  const example = sample.exampleAt(fieldIndex) as Fields;
  const isMetadata = METADATA.test(normalizedName(name));
  const names = Object.keys(example).slice(0, 256);
  const isOther =
    timeNameOf(name).grade === "event" ||
    splitName(name).some((token) => /^(?:last|prev|previous|first|version)$/.test(token));
  const mayTime =
    missing.time &&
    !isOther &&
    (isMetadata ||
      names.some(
        (one) =>
          PRESENT.has(normalizedName(one)) ||
          inputs.vocabulary.time.has(normalizedName(one)) ||
          timeNameOf(one).grade === "plain",
      ));
  const isHolder = DEVICE_HOLDERS.test(normalizedName(name));
  const mayName =
    missing.device &&
    !/^(?:gateway|gw|hub|parent)/i.test(name) &&
    (isMetadata ||
      isHolder ||
      names.some((one) => namesDevice(one) || inputs.vocabulary.device.has(normalizedName(one))));
  const scope: InferenceScope = {
    time: mayTime ? "any" : "none",
    device: !mayName ? "none" : isHolder ? "any" : "explicit",
  };
  const schema = mayTime || mayName ? sample.inferNested(fieldIndex, scope) : undefined;
  // An object that is a single reading is read as one, with its own time.
  if (!schema || schema.isReading || schema.metrics.length > 0) return { time: false, device: false };

  const supplies = (what: keyof InferenceScope): boolean =>
    schema.inner.some(({ kind, scope }) => kind === "carrier" && scope?.[what] !== "none");
  const [time] = schema.times;
  // A date without a time is probably that of a calibration, and `created_at` in metadata is when the device was
  // created.
  const written = time && timeIn(example, time);
  const isOfRecord =
    !(isMetadata && normalizedName(time?.paths[0]?.[0] ?? "") === "createdat") &&
    !/^\d+[./-]\d+[./-]\d+$/.test(textOf(written) ?? "");
  const isUsable = (isOfRecord || inputs.options.timeField !== undefined) && inputs.times.isUsable(written);
  return {
    time: isUsable || supplies("time"),
    device: schema.devices.length > 0 || supplies("device"),
    schema,
  };
}

/**
 * Whether a device has several records, each with a different time in this object. If so, adds a warning about the
 * guess.
 */
function hasTimePerRecord(sample: SampleRecord, fieldIndex: number, schema: InferredSchema | undefined): boolean {
  const path = [sample.nameAt(fieldIndex), ...(schema?.times[0]?.paths.at(-1) ?? [])];
  const { records, series, distinct } = sample.cardinalityOfPaths([path]);
  if (records === series || distinct < 0.9 * records) return false;
  const timeField = path.join(".");
  const message = `${quote(timeField)} is taken for the time. ${chooseField("timeField")}`;
  sample.warnings.push({ code: "guessed_time", message, fix: { timeField } });
  return true;
}

const hasMeasurement = ({ names, fields }: SampleRecord, except: readonly number[]): boolean =>
  names.slice(0, 256).some((name, fieldIndex) => !except.includes(fieldIndex) && isMeasurement(name, fields[name]));

function isMeasurement(name: string, field: Field | undefined, depth = 4): boolean {
  if (field === undefined || METADATA.test(normalizedName(name)) || DEVICE_HOLDERS.test(normalizedName(name)))
    return false;
  if (isList(field)) return depth > 0 && isMeasurement(name, field[0], depth - 1);
  if (!isScalar(field))
    return (
      depth > 0 &&
      Object.keys(field)
        .slice(0, 256)
        .some((key) => isMeasurement(key, field[key], depth - 1))
    );
  const isValue = typeof field === "boolean" || /^-?\d{1,9}(?:[.,]\d+)?$/.test(textOf(field) ?? "");
  return isValue && kindOfName(name) !== "code" && !BOOKKEEPING.has(normalizedName(name));
}
