import type { SourceOptions } from "../../model/source.ts";

/** Field names match in any letter case, with or without `_` and `-`. */
export const normalize = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");

const TIME = ["time", "timestamp", "ts", "tst", "datetime", "dateutc", "measuredat", "recordedat", "createdat", "date"];
const DEVICE = ["device", "deviceid", "devid", "deveui"];
const GATEWAY_DEVICE = [...DEVICE, "station", "node", "host", "mac", "serial", "id"];

/** Fields that name the reading in `value` beside them. */
export const METRIC_FIELDS = ["metric", "name", "sensor", "type", "key", "valuetype"];

/** An object under one of these adds no prefix to its metrics. */
export const TRANSPARENT_FIELDS = ["values", "data", "fields", "readings", "measurements", "payload"];

/** Text under one of these may be a whole payload. */
export const ENVELOPE_FIELDS = ["data", "payload", "body"];

export const isPasswordField = (name: string): boolean =>
  /(password|passwd|pwd|passphrase|passkey|secret|apikey)$|^(pw|wifipass|(access|auth|api)?token)$/.test(
    normalize(name),
  );

/** The field names that have a meaning for one source, normalized, those that win first. */
export interface Vocabulary {
  readonly time: readonly string[];
  readonly device: readonly string[];
  /** The device's name is made of all its fields, not of the first. */
  readonly joinsDevice: boolean;
  readonly text: ReadonlySet<string>;
}

export function vocabularyOf({ timeField, deviceFields, textFields = [], gateway }: SourceOptions): Vocabulary {
  return {
    time: timeField ? [normalize(timeField)] : TIME,
    device: deviceFields?.map(normalize) ?? (gateway ? GATEWAY_DEVICE : DEVICE),
    joinsDevice: deviceFields !== undefined,
    text: new Set(textFields.map(normalize)),
  };
}

/** Matches JSON in which an id or a text field is a number that `JSON.parse` would spell otherwise: `1.10`, `12e3`. */
export function spelledPattern(options: SourceOptions): RegExp | undefined {
  const { device, text } = vocabularyOf(options);
  const names = [...(options.gateway ? device : []), ...text].map((name) =>
    [...name.slice(name.lastIndexOf(".") + 1)].map((letter) => letter.replace(/[$-/?[-^{-}]/, "\\$&")).join("[ _-]?"),
  );
  return names.length > 0 ? new RegExp(`(?:${names.join("|")})["']?\\s*:\\s*[+-]?(?:0\\d|\\d*[.e])`, "i") : undefined;
}
