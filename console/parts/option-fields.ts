import { parseFactors, splitList } from "../../shared/text/user-input.ts";
import type { Explanation, SourceItem, SourceOptions } from "../api.ts";

export interface OptionInput {
  readonly label: string;
  readonly example?: string;
  readonly choices?: readonly string[];
  readonly kind?: "flag" | "list" | "factors" | "code" | "lines" | "one or list";
}

const FORMATS =
  "json csv xml nmea form multipart influx cbor msgpack struct protobuf script ttn chirpstack ruuvi airrohr sensor-logger telegraf senml blues particle helium otlp thingsboard".split(
    " ",
  );

export type OptionName = keyof SourceOptions;

export const OPTION_INPUTS: Record<OptionName, OptionInput> = {
  gateway: { label: "Gateway: payloads name their devices", kind: "flag" },
  deviceFields: { label: "Device fields", example: "model, id", kind: "list" },
  devices: { label: "Allowed devices", example: "barn-*" },
  topics: { label: "Topics, one pattern a line", example: "tele/{device}/SENSOR", kind: "lines" },
  timeField: { label: "Time field", example: "measured", kind: "one or list" },
  timezone: { label: "Time zone", example: "UTC, unless you name one" },
  dateOrder: { label: "Date order", choices: ["dmy", "mdy", "ymd"] },
  earliest: { label: "Earliest time", example: "2001-01-01" },
  metricFields: { label: "Metric fields", example: "parameter", kind: "list" },
  valueField: { label: "Value field", example: "result" },
  textFields: { label: "Text fields", example: "firmware", kind: "list" },
  numberFields: { label: "Number fields", example: "wind_dir", kind: "list" },
  decimal: { label: "Decimal mark", choices: [".", ","] },
  format: { label: "Format", choices: FORMATS },
  columns: { label: "Column names", example: '["time", "", "temp"]', kind: "one or list" },
  wrapping: { label: "Wrapping", example: "base64, gzip", kind: "list" },
  charset: { label: "Character set", example: "windows-1250" },
  endian: { label: "Byte order", choices: ["little", "big"] },
  frameEncoding: { label: "Frame encoding", choices: ["hex", "base64"] },
  struct: { label: "C struct", example: "struct sample { uint32_t ts; int16_t temp; };", kind: "code" },
  structBy: { label: "Field that chooses the struct", example: "version" },
  scale: { label: "Scale", example: "temp=0.01", kind: "factors" },
  proto: { label: "Protobuf schema", example: "message Sample { uint32 ts = 1; float temp = 2; }", kind: "code" },
  protoMessage: { label: "Protobuf message", example: "Sample" },
  script: { label: "Script", example: "function decodeUplink({ bytes }) { return { data: {} }; }", kind: "code" },
  corrections: { label: "Corrections" },
};

export const OPTION_NAMES = Object.keys(OPTION_INPUTS) as OptionName[];

export const optionsOf = (source: SourceItem): SourceOptions =>
  Object.fromEntries(OPTION_NAMES.flatMap((name) => (source[name] === undefined ? [] : [[name, source[name]]])));

/** The body of a PATCH that leaves a source with exactly these options. */
export const changesTo = (options: SourceOptions): object =>
  Object.fromEntries(OPTION_NAMES.map((name) => [name, options[name] ?? null]));

export function formatOption(value: SourceOptions[OptionName], { kind }: OptionInput): string {
  if (kind === "lines" && Array.isArray(value)) return value.join("\n");
  if (
    Array.isArray(value) &&
    (kind === "one or list" || value.length === 0 || value.some((item) => item.includes(",")))
  )
    return JSON.stringify(value);
  if (Array.isArray(value)) return value.join(", ");
  if (typeof value === "object")
    return Object.entries(value)
      .map((pair) => pair.join("="))
      .join(", ");
  return value ? String(value) : "";
}

/** Text that is not JSON is sent to the server as it is, which then says what it expects. */
export function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export function parseOption(text: string, { kind }: OptionInput): unknown {
  const items = splitList(text, kind === "lines" ? "\n" : ",");
  if (text.trim() === "") return undefined;
  if (kind?.endsWith("list") && text.startsWith("[")) return jsonOrText(text);
  if (kind === "factors") return parseFactors(text);
  return kind === "flag" ? true : kind === "list" || kind === "lines" ? items : kind === "code" ? text : text.trim();
}

/** The options that can fix each problem, in addition to those in the problem's own `fix`. */
const FOR_PROBLEM: Readonly<Record<string, readonly OptionName[]>> = {
  unrecognized: ["format", "wrapping", "struct", "proto", "script"],
  clock_offset: ["timezone"],
  truncated: ["wrapping"],
  bad_time: ["timeField", "dateOrder"],
  ambiguous_time: ["dateOrder", "timezone"],
  ambiguous_number: ["decimal"],
  device_not_allowed: ["devices"],
  assumed_charset: ["charset"],
  clock_unset: ["earliest"],
  guessed_type: ["textFields", "numberFields"],
  guessed_metric: ["metricFields", "valueField"],
};

/** The options that could change how a payload is read. Without a payload, those that most sources need. */
export function relevantOptions(
  options: SourceOptions,
  explanation: (Explanation & { topic?: string }) | undefined,
): Set<OptionName> {
  const { problems = [], fields, topic } = explanation ?? {};
  const wanted: (OptionName | false | undefined)[] = [
    ...OPTION_NAMES.filter((name) => options[name] !== undefined),
    ...problems.flatMap(({ code, fix = {} }) => [...(FOR_PROBLEM[code] ?? []), ...(Object.keys(fix) as OptionName[])]),
    "gateway",
    "corrections",
    ...(options.gateway ? (["deviceFields", "devices"] as const) : []),
    ...(fields?.length === 0 ? [] : (["timeField", "timezone"] as const)),
    (!explanation || topic !== undefined) && "topics",
    ...(options.format === "struct" || options.struct ? (["struct", "structBy", "endian", "scale"] as const) : []),
    ...(options.format === "protobuf" || options.proto ? (["proto", "protoMessage"] as const) : []),
    options.format === "script" && "script",
  ];
  return new Set(OPTION_NAMES.filter((name) => wanted.includes(name)));
}
