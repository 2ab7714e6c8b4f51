import type { InferenceWarning } from "../report.ts";
import type { TimeStyle } from "../time/times.ts";
import type { FieldGroup } from "./field-group.ts";
import type { RecordSet } from "./record-set.ts";
import type { InferenceScope } from "./scope.ts";

/** The role of each field of a record. It applies to all records of a set that have the same field names. */
export interface InferredSchema {
  readonly names: readonly string[];
  readonly set: RecordSet;
  readonly scope: InferenceScope;
  /** Records have been read with this schema, so its warnings have been reported. */
  isAdopted: boolean;
  /**
   * The candidates for the time. In this list and in `devices` and `metrics`, the first entry for which a record has a
   * value is used. The others are then readings.
   */
  readonly times: readonly TimeFields[];
  readonly devices: readonly FieldGroup[];
  /**
   * In any list, such a record is a separate device of a gateway. Otherwise it would be the list's nth part, as an
   * access point with a `mac` is.
   */
  readonly isSeparateDevice: boolean;
  readonly zone: ZoneField | undefined;
  /** The fields that name the metric of the reading in `value`. */
  readonly metrics: readonly FieldGroup[];
  /** `value`, `unit`, `dataType` and `port` are indexes in `names`, or -1 if there is no such field. */
  readonly value: number;
  readonly unit: number;
  /** Says how the value is stored, as `"type": "float"` does. */
  readonly dataType: number;
  /** The LoRaWAN port that is passed to a script. It is also a reading. */
  readonly port: number;
  /** The record is only a value with its unit or its time, so the field that holds the record names the metric. */
  readonly isReading: boolean;
  /** Fields that hold more of the same record, or a nested payload. They are read before the others. */
  readonly inner: readonly InnerField[];
  /** The record's time, its device or all its readings are in a nested object. */
  readonly holdsRecord: boolean;
  /** The indexes of all fields except those of the first time, device and metric. */
  readonly plain: readonly number[];
  readonly warnings: readonly InferenceWarning[];
  readonly deviceHint: DeviceHint | undefined;
  /**
   * The names of fields that would tell apart records with the same time. They are only worked out when two readings
   * conflict.
   */
  findDistinguishingFields(): string[] | undefined;
}

export interface TimeFields extends FieldGroup {
  /** Which part of the time each path holds. */
  readonly parts: readonly TimePart[];
  readonly style: TimeStyle;
}

export type TimePart =
  | ("whole" | "date" | "clock")
  | ("year" | "month" | "day" | "dayOfYear")
  | ("hour" | "minute" | "second" | "milli" | "micro" | "half");

export interface ZoneField {
  readonly fieldIndex: number;
  /** The record's time needs this field, so it gives no reading. */
  readonly isConsumed: boolean;
}

export interface InnerField {
  readonly fieldIndex: number;
  /**
   * For an object: a `group` of the record's own fields, as under `data`; a `carrier` of its time or device; or a
   * `wrapper` around a payload. For a text: an `envelope` or a `message` that holds a payload.
   */
  readonly kind: "group" | "carrier" | "wrapper" | "envelope" | "message";
  /** Which roles a carrier's fields may have. */
  readonly scope?: InferenceScope;
}

/**
 * A field that may name the device. It is only reported if nothing else in the payload does, unless the hint is strong.
 */
export interface DeviceHint {
  readonly warning: InferenceWarning;
  readonly isStrong: boolean;
}
