import { formatCount } from "../text/strings.ts";

/** One step of decoding, as the API returns it. */
export interface StepSummary {
  readonly name: string;
  readonly bytes?: number | undefined;
  readonly records?: number | undefined;
}

/** "gzip, 1,480 bytes" or "JSON lines, 12 records". */
export const describeStep = ({ name, bytes, records }: StepSummary): string =>
  `${name}, ${bytes === undefined ? formatCount(records ?? 0, "record") : formatCount(bytes, "byte")}`;

export const FIELD_ROLES = ["time", "zone", "device", "metric", "value", "unit", "payload", "secret"] as const;
export const VALUE_TYPES = ["number", "text", "boolean"] as const;
export type ValueType = (typeof VALUE_TYPES)[number];

/** How the decoder interpreted one field of a payload. */
export interface FieldSummary {
  /** The field's path, with the names of nested objects joined by dots: `data.temp`. */
  readonly name: string;
  readonly role: (typeof FIELD_ROLES)[number];
  readonly type?: ValueType | undefined;
  readonly unit?: string | undefined;
  /** For a time field: the zone that its column header or the file's title names, if any. */
  readonly zone?: string | undefined;
  /** The role or type is a guess. One of the payload's problems says why, and which option replaces the guess. */
  readonly guessed?: true | undefined;
}

const ROLE_WORDS = {
  time: "time",
  zone: "zone of the time",
  device: "device",
  metric: "name of the metric",
  value: "value",
  unit: "unit",
  payload: "inner payload",
  secret: "secret, no reading",
};

/** "time, GMT-05:00" or "number, °C (a guess)". */
export const describeField = ({ role, type, unit, zone, guessed }: FieldSummary): string =>
  [type ?? ROLE_WORDS[role], unit, zone].filter(Boolean).join(", ") + (guessed ? " (a guess)" : "");
