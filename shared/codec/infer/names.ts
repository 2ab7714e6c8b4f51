import type { SourceOptions } from "../../model/source.ts";
import { copyString } from "../../runtime/string-copy.ts";

const MEMO_LIMITS = { names: 10_000, length: 200 };

/** Memoizes a pure function of a field name. A fleet sends the same few names for ever. */
export function memoizeByName<T>(work: (name: string) => T): (name: string) => T {
  const known = new Map<string, T>();
  let misses = 0;
  return (name) => {
    const found = known.get(name);
    if (found !== undefined || known.has(name)) return found as T;
    if (name.length > MEMO_LIMITS.length) return work(name);
    // A payload with a million names must not pay for caching each one.
    if (known.size >= MEMO_LIMITS.names) {
      if (++misses % (10 * MEMO_LIMITS.names) === 0) known.clear();
      return work(name);
    }
    const copy = copyString(name);
    const result = work(copy);
    known.set(copy, result);
    return result;
  };
}

/** Field names match in any letter case, with or without spaces, `_` and `-`. */
export const normalize = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");

/** A memoized `normalize`, for field names that are likely to come again. */
export const normalizedName = memoizeByName(normalize);

/** Splits a name into words, in lower case and without accents. `outTemp_C` gives out, temp and c. */
export const splitName = memoizeByName(
  (name): readonly string[] =>
    name
      .slice(0, MEMO_LIMITS.length)
      .normalize("NFD")
      .replace(/[\u0300-\u036f]/g, "")
      .normalize("NFC")
      .replace(/(\p{Ll})(?=\p{Lu}\p{L})|(\p{Lu})(?=\p{Lu}\p{Ll}{2})/gu, "$1$2 ")
      .toLowerCase()
      .match(/\p{L}+/gu) ?? [],
);

export const wordSet = (words: string): ReadonlySet<string> => new Set(words.trim().split(/\s+/));

const TIME = ["time", "timestamp", "ts", "tst", "datetime", "dateutc", "measuredat", "recordedat", "createdat", "date"];
const DEVICE = ["device", "deviceid", "devid", "deveui"];
export const GATEWAY_DEVICE = [...DEVICE, "station", "node", "host", "mac", "serial", "id"];

/** The field under which reshaping puts the records that it made from columns or rows. */
export const ROWS = "(rows)";

/** The field for the time of such a record, if the payload gave it no name. */
export const ROW_TIME = "(time)";

/** In `deviceFields`, this stands for the name of a workbook's sheet. */
export const SHEET = "(sheet)";

/** An object with one of these names adds no prefix to its metrics. */
export const TRANSPARENT_FIELDS = wordSet(`values data fields readings measurements payload ${ROWS}`);

/** A text with one of these names may be a nested payload. */
export const ENVELOPE_FIELDS = wordSet("data payload body payloadhex payloaddata payloadraw frmpayload datahex");

const LIST_WORDS = wordSet(`data log logs record records reading readings measurement measurements sample samples
  telemetry history item items batch message messages event events value values result results entry entries row rows series
  point points datapoints payload payloads buffer queue feed feeds update updates metric metrics obs observations list backlog
  sensor sensors device devices time timeseries`);

/** Whether a name only says "here are the records", as `log` and `sensor_data` do. */
export const isGenericListName = memoizeByName(
  (name) => !/\d/.test(name) && splitName(name).every((token) => LIST_WORDS.has(token)),
);

export const isPasswordField = memoizeByName((name) =>
  /(password|passwd|pwd|passphrase|passkey|secret|apikey)$|^(pw|wifipass|(access|auth|api)?token)$/.test(
    // A repeated column has its number after its name, as in `password.3`.
    normalize(name).replace(/\.\d+$/, ""),
  ),
);

/** The normalized field names that have a role for one source, in order of priority. */
export interface Vocabulary {
  readonly time: ReadonlySet<string>;
  readonly device: ReadonlySet<string>;
  readonly value: ReadonlySet<string>;
  readonly text: ReadonlySet<string>;
  readonly number: ReadonlySet<string>;
}

export function vocabularyOf(options: SourceOptions): Vocabulary {
  const { timeField, deviceFields, textFields = [], numberFields = [], gateway } = options;
  return {
    time: new Set(timeField === undefined ? TIME : timeFieldsIn(timeField).map(normalize)),
    device: new Set(deviceFields?.map(normalize) ?? (gateway ? GATEWAY_DEVICE : DEVICE)),
    value: new Set([normalize(options.valueField ?? "value"), "value"]),
    text: new Set(textFields.map(normalize)),
    number: new Set(numberFields.map(normalize)),
  };
}

/** A string is first tried as one name, such as `Date Time, GMT-05:00`, and then as a comma-separated list. */
const timeFieldsIn = (option: string | readonly string[]): readonly string[] =>
  typeof option === "string" ? [...new Set([option, ...option.split(",").filter(Boolean)])] : option;

/**
 * Matches JSON in which an id or a text field is a number whose text `JSON.parse` would change, such as `1.10` or
 * `12e3`.
 */
export function spellingPatternOf(options: SourceOptions): RegExp | undefined {
  const { device, text } = vocabularyOf(options);
  const names = [...(options.gateway ? [...device, "sn", "no", "nr", "number"] : []), ...text].map((name) =>
    [...name.slice(name.lastIndexOf(".") + 1)].map((letter) => letter.replace(/[$-/?[-^{-}]/, "\\$&")).join("[ _-]?"),
  );
  return names.length > 0 ? new RegExp(`(?:${names.join("|")})["']?\\s*:\\s*[+-]?(?:0\\d|\\d*[.e])`, "i") : undefined;
}
