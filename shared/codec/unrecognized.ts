import { isUtf8 } from "node:buffer";
import { formatCount, quote } from "../text/strings.ts";
import { hexOf } from "./bytes.ts";
import type { Input } from "./input.ts";

const NEEDS_LAYOUT = "give the source a struct, a proto or a script";

/** Text formats that resemble one that is read, so that the usual advice would be wrong. */
const UNREAD_FORMATS: readonly [RegExp, string][] = [
  [/^\s*100,NEM1[23],|^200,\w{10},[^\n]*\n300,\d{8},/, "a meter's NEM12 or NEM13 file"],
  [/^\s*\/[A-Za-z]{3}\d[^\n]*\n|^\d-\d:\d+\.\d+\.\d+(?:\*\d+)?\(/m, "a meter's telegram (P1 or IEC 62056)"],
  [/^# (?:HELP|TYPE) [a-z_:][\w:]* |^[a-z_:][\w:]*\{\w+="[^\n]*\} +[\d+N-]/im, "Prometheus's text format"],
];

/** What a text is, if it is in a known format that only a script can read. */
export const unreadFormatOf = (text: string): string | undefined =>
  UNREAD_FORMATS.find(([pattern]) => pattern.test(text.slice(0, SAMPLE_BYTES)))?.[1];

/** The likely causes of unreadable text. The first whose pattern matches the start of the text is named. */
const TEXT_CAUSES: readonly [RegExp, string][] = [
  [/^<(?:!doctype html|html|head|body)/i, "It looks like a web page, such as an error that was sent on"],
  [/^<[?\w]/, "It looks like XML, but has no number or time. If it holds readings, set the option format to xml"],
  [/^[^[{]*\n\s*\[\s*\{/, "Other text stands before its JSON array. Send the JSON alone"],
  [/^b['"]/, "It looks like Python's printed bytes. Send the bytes themselves"],
  [/^[+-]?\d*[.,]?\d+$/, 'A value needs a name, as in {"temp":21.5}, or a topic whose pattern has {metric}'],
  [/^\[[^{]*$/, 'Its values have no names. Send objects, such as {"temp":21.5}'],
  [
    /^[\w.-]+(?:,[\w.-]+=\S+)? [\w.-]+=\S+(?: \d+)?$/m,
    "If it is InfluxDB's line protocol, set the option format to influx to see what is wrong with it",
  ],
  [
    /^(?:[\da-f]{2}[\s:]?){2,}$|^(?=.*[a-z])(?=.*[A-Z])[\w+/-]{8,}={0,2}$/,
    `If it is binary in hex or base64, ${NEEDS_LAYOUT}`,
  ],
  [
    /^\p{L}[\p{L}\w.-]* ?[=:] ?[+-]?\d/u,
    "Write pairs as name=value, with only one of &, comma or semicolon between them",
  ],
  [
    /^(?:[^\n]*[,;\t|])?[ "]*[+-]?\d[^\n]*[,;\t|]|^[^\n]*[,;\t|][ "]*[+-]?\d/,
    "If it is CSV, its header is missing: name the columns with the option columns",
  ],
  [
    /\n\s*[+-]?\d\S* +[+-]?\d|^[+-]?\d\S* +[+-]?\d/,
    "If it is a table, it needs a header with one name for each column, or the option columns",
  ],
  [/^[+-]?\d*\.?\d+\r?\n/, "If it is a column of numbers, its header is missing: name it with the option columns"],
  [/^[^\n]*[,;\t|][^\n]*\n/, "If it is CSV, it has no number or date. Set the option format to csv"],
];

const BINARY_CAUSES: readonly [RegExp, string][] = [
  [/^PK\x03\x04/, "It is a zip archive, but no .xlsx workbook, or one that is cut short. Send the file inside it"],
  [/^\xd0\xcf\x11\xe0/, "It is an .xls workbook, or one with a password. Save it as .xlsx or CSV"],
  [/^PAR1/, "It is a Parquet file. Send CSV or JSON"],
  [/^BZh|^\xfd7zXZ|^\x04\x22\x4d\x18/, "Its compression is not read. Use gzip or zstd"],
  [
    /^[\x81-\x8f\xa1-\xb7]/,
    `If it is CBOR or MessagePack, set the option format. If it is another binary format, ${NEEDS_LAYOUT}`,
  ],
  [/^/, `If it is a binary format, ${NEEDS_LAYOUT}`],
];

const SAMPLE_BYTES = 256;

/** The message for bytes that nothing could read. If an option said what they should be, `why` says how that failed. */
export function describeUnrecognized(input: Input, why: string | undefined): string {
  const { bytes } = input;
  const head = Buffer.from(bytes.subarray(0, SAMPLE_BYTES)).toString("latin1");
  const sample = input.trimmed.slice(0, SAMPLE_BYTES);
  const isPrintable = sample !== "" && !/[\0-\b\x0e-\x1f\x7f\ufffd]/.test(sample);
  const isText = isPrintable && (isUtf8(bytes) || 8 * sample.replace(/[\0-~]/g, "").length < sample.length);
  const unread = isText ? unreadFormatOf(sample) : undefined;
  const cause = unread
    ? `It looks like ${unread}. Only a script can read that: set the options script and format`
    : (isText ? TEXT_CAUSES : BINARY_CAUSES).find(([pattern]) => pattern.test(isText ? sample : head))?.[1];
  // The bytes are shown for text too, because they reveal invisible characters.
  const start = isText ? `${quote(sample)} (${hexOf(bytes.subarray(0, 4))})` : hexOf(bytes.subarray(0, 16));
  const failure = `${formatCount(bytes.length, "byte")} ${why ?? "match no known wrapping or format"}. They start ${start}.`;
  return cause && !why ? `${failure} ${cause}.` : failure;
}
